"""The Mini Cheetah's relay, and the messages of the stock software that it runs in."""
