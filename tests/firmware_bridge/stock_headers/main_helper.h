// A stand-in for the stock software's loop: one tick for each line of input. A line that starts with "e" is an e-stop,
// with "z" a frame of zeros, with "n" one of NaN, and with "c" a crash in another thread. One with "s" has the
// radio's first eight channels.
// After each it prints the legs' commands, leg by leg, and whether the motors are enabled.
#pragma once

#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <thread>

#include "RobotController.h"

static int sbus[18];
int read_sbus_channel(int channel) { return sbus[channel]; }

inline int main_helper(int, char**, RobotController* controller) {
  Legs legs{};
  Estimate estimate{{0.5f, -0.5f, 0.5f, -0.5f}, {1, 2, 3}, {4, 5, 6}};
  controller->_legController = &legs;
  controller->_stateEstimate = &estimate;
  controller->initializeController();
  for (char line[64]; std::fgets(line, sizeof line, stdin);) {
    std::memset(legs.commands, 0, sizeof legs.commands);
    for (int leg = 0; leg < 4; leg++) {
      const float offset = 0.0625f * static_cast<float>(leg);
      legs.datas[leg] = {{offset, offset - 1, offset + 1.5f}, {offset, 0.25f, -0.25f}};
    }
    if (line[0] == 'z' || line[0] == 'n') std::memset(legs.datas, line[0] == 'z' ? 0 : 0xff, sizeof legs.datas);
    if (line[0] == 'c') std::thread(std::abort).detach();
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
