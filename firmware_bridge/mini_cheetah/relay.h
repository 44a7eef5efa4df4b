// The relay: a controller for the stock Cheetah-Software that lets Capriole's runtime drive the legs through the guard.
#ifndef CAPRIOLE_RELAY_H
#define CAPRIOLE_RELAY_H

#include <RobotController.h>
#include <lcm/lcm.h>

#include "../guard/guard.h"
#include "radio.h"

class CaprioleRelay : public RobotController {
 public:
  // The hardware multiplies the knees' kp and kd by `knee_gain`, so the relay divides them by it.
  explicit CaprioleRelay(float knee_gain) : _knee_gain(knee_gain) {}
  CaprioleRelay(const CaprioleRelay&) = delete;
  CaprioleRelay& operator=(const CaprioleRelay&) = delete;
  ~CaprioleRelay() override;

  void initializeController() override;
  void runController() override;
  void Estop() override;
  void updateVisualization() override {}
  ControlParameters* getUserControlParameters() override { return nullptr; }

 private:
  static void onCommand(const lcm_recv_buf_t* message, const char* channel, void* self);
  void receive();
  guard_sensors measure() const;
  void apply(const guard_drive& drive);
  void publish(const guard_sensors& sensors);
  void end();

  const float _knee_gain;
  lcm_t* _bus = nullptr;
  guard _guard{};
  Radio _radio;
  int64_t _now_us = 0;
  int _damped_ticks = 0, _off_ticks = 0;  // since a signal asked the relay to end
};

#endif
