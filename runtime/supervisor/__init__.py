"""What chooses which stages run: the modes, the table of transitions between them, and the reasons to give up."""
