#include "signals.h"

#include <pthread.h>
#include <signal.h>
#include <unistd.h>

#include <atomic>
#include <initializer_list>

namespace {

// Longer than the stock start-up move, a jump, its landing and the damping together.
constexpr unsigned kPatienceSeconds = 10;

std::atomic<int> ending{0};
pthread_t control_thread;

void dieOf(int number) {
  signal(number, SIG_DFL);
  raise(number);
}

void onSignal(int number, siginfo_t* info, void*) {
  int none = 0;
  if (ending.compare_exchange_strong(none, number)) {
    alarm(kPatienceSeconds);
  } else if (number == SIGALRM && info->si_code == SI_KERNEL) {
    _exit(128 + ending);  // the stock loop is not calling the relay
  }
  const bool fault = number == SIGSEGV || number == SIGBUS || number == SIGFPE || number == SIGILL;
  const bool crashed = fault ? info->si_code > 0 : number == SIGABRT && info->si_pid == getpid();
  if (!crashed) return;
  // A thread that has crashed cannot go on. It waits here while the control thread brings the legs down.
  if (!pthread_equal(pthread_self(), control_thread)) sleep(kPatienceSeconds);
  dieOf(number);
}

}  // namespace

void outliveTerminal() {
  for (int number : {SIGHUP, SIGPIPE, SIGTSTP, SIGTTIN, SIGTTOU}) signal(number, SIG_IGN);
}

void catchEndingSignals() {
  control_thread = pthread_self();
  struct sigaction action = {};
  action.sa_sigaction = onSignal;
  action.sa_flags = SA_SIGINFO | SA_RESTART;
  for (int number : {SIGINT, SIGTERM, SIGQUIT, SIGUSR1, SIGUSR2, SIGALRM, SIGVTALRM, SIGPROF, SIGXCPU, SIGXFSZ, SIGIO,
                     SIGPWR, SIGSYS, SIGTRAP, SIGSTKFLT, SIGABRT, SIGSEGV, SIGBUS, SIGFPE, SIGILL})
    sigaction(number, &action, nullptr);
  for (int number = SIGRTMIN; number <= SIGRTMAX; number++) sigaction(number, &action, nullptr);
}

int endingSignal() { return ending; }
