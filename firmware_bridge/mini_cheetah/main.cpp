#include <main_helper.h>

#include <cstdio>
#include <cstdlib>
#include <cstring>

#include "relay.h"
#include "signals.h"

int main(int argc, char** argv) {
  // There is no default, because the factor is inferred from copies of the firmware and must be checked on each robot.
  char* end = nullptr;
  const bool given = argc >= 5 && std::strcmp(argv[1], "--knee-gain") == 0;
  const float knee_gain = given ? std::strtof(argv[2], &end) : 0.0f;
  if (!given || *end != '\0' || !(knee_gain >= 1.0f && knee_gain <= 4.0f) || std::strcmp(argv[3], "m") != 0) {
    std::fprintf(stderr,
                 "usage: capriole_relay --knee-gain FACTOR m r [f]\n"
                 "  FACTOR, from 1 to 4, is what the hardware multiplies the knees' kp and kd by: probably 2.42.\n"
                 "  The other arguments are the stock software's.\n");
    return 2;
  }
  outliveTerminal();
  CaprioleRelay relay(knee_gain);
  argv[2] = argv[0];
  return main_helper(argc - 2, argv + 2, &relay);
}
