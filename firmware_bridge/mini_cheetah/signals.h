// The stock software handles no signal, and the motors keep their last command when it dies.
#ifndef CAPRIOLE_SIGNALS_H
#define CAPRIOLE_SIGNALS_H

// Losing the terminal neither ends nor suspends the process. Call it first of all.
void outliveTerminal();

// From now on, any other signal that would end the process only asks it to end. Call it from the control thread.
void catchEndingSignals();

// The first such signal, or 0.
int endingSignal();

#endif
