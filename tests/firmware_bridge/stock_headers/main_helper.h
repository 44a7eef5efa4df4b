// A stand-in for the stock software's loop: one tick for each line of input, an e-stop if it starts with "e".
// After each it prints the legs' commands, leg by leg.
#pragma once

#include <cstdio>
#include <cstring>

#include "RobotController.h"

inline int main_helper(int, char**, RobotController* controller) {
  Legs legs{};
  Estimate estimate{{0.5f, -0.5f, 0.5f, -0.5f}, {1, 2, 3}, {4, 5, 6}};
  for (int leg = 0; leg < 4; leg++) {
    const float offset = 0.0625f * static_cast<float>(leg);
    legs.datas[leg] = {{offset, offset - 1, offset + 1.5f}, {offset, 0.25f, -0.25f}};
  }
  controller->_legController = &legs;
  controller->_stateEstimate = &estimate;
  controller->initializeController();
  for (char line[8]; std::fgets(line, sizeof line, stdin);) {
    std::memset(legs.commands, 0, sizeof legs.commands);
    line[0] == 'e' ? controller->Estop() : controller->runController();
    float values[60];
    std::memcpy(values, legs.commands, sizeof values);
    for (float value : values) std::printf("%.9g ", value);
    std::printf("\n");
    std::fflush(stdout);
  }
  return 0;
}
