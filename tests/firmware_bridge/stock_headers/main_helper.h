// A stand-in for the stock software's loop: one tick for each line of input. A line that starts with "e" is an e-stop,
// with "z" a frame of zeros, with "n" one of NaN, and with "c" a crash in another thread. One with "s" has the
// radio's first eight channels.
// The relay's clock moves only with these lines, so a busy computer changes nothing: by 2 ms for a tick, and by N ms for
// "w N", which is no tick. "k" waits for a signal, and a line with a "+" waits for a command.
// After each tick it prints the legs' commands, leg by leg, and whether the motors are enabled.
#pragma once

#include <lcm/lcm.h>

#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <thread>
#include <utility>

#include "RobotController.h"

static std::chrono::milliseconds clock_now{1000};
std::chrono::steady_clock::time_point std::chrono::steady_clock::now() noexcept { return time_point(clock_now); }

static bool command_sent = false;
extern "C" int __real_lcm_handle_timeout(lcm_t*, int);
extern "C" int __wrap_lcm_handle_timeout(lcm_t* bus, int timeout_ms) {
  return __real_lcm_handle_timeout(bus, std::exchange(command_sent, false) ? 60000 : timeout_ms);
}

// The relay gives the stock loop some seconds to bring the legs down. A test's loop may need longer.
extern "C" unsigned __real_alarm(unsigned), __real_sleep(unsigned);
extern "C" unsigned __wrap_alarm(unsigned seconds) { return __real_alarm(30 * seconds); }
extern "C" unsigned __wrap_sleep(unsigned seconds) { return __real_sleep(30 * seconds); }

int endingSignal();

static int sbus[18];
int read_sbus_channel(int channel) { return sbus[channel]; }

inline int main_helper(int, char**, RobotController* controller) {
  Legs legs{};
  Estimate estimate{{0.5f, -0.5f, 0.5f, -0.5f}, {1, 2, 3}, {4, 5, 6}};
  controller->_legController = &legs;
  controller->_stateEstimate = &estimate;
  controller->initializeController();
  for (char line[64]; std::fgets(line, sizeof line, stdin);) {
    clock_now += std::chrono::milliseconds(line[0] == 'w' ? std::atoi(line + 1) : 2);
    if (line[0] == 'w') continue;
    command_sent = std::strchr(line, '+');
    std::memset(legs.commands, 0, sizeof legs.commands);
    for (int leg = 0; leg < 4; leg++) {
      const float offset = 0.0625f * static_cast<float>(leg);
      legs.datas[leg] = {{offset, offset - 1, offset + 1.5f}, {offset, 0.25f, -0.25f}};
    }
    if (line[0] == 'z' || line[0] == 'n') std::memset(legs.datas, line[0] == 'z' ? 0 : 0xff, sizeof legs.datas);
    if (line[0] == 'c') std::thread(std::abort).detach();
    while ((line[0] == 'c' || line[0] == 'k') && !endingSignal()) std::this_thread::yield();
    char* rest = line + 1;
    for (int channel = 0; line[0] == 's' && channel < 8; channel++) sbus[channel] = static_cast<int>(std::strtol(rest, &rest, 10));
    legs.setEnabled(true);
    line[0] == 'e' ? controller->Estop() : controller->runController();
    float values[60];
    std::memcpy(values, legs.commands, sizeof values);
    for (float value : values) std::printf("%.9g ", value);
    std::printf("%d\n", legs.enabled);
    std::fflush(stdout);
  }
  return 0;
}
