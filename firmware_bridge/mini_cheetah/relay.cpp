#include "relay.h"

#include <unistd.h>

#include <chrono>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <random>

#include "signals.h"

namespace {

// With a time to live of zero, nothing sent on this bus leaves the computer.
constexpr char kBus[] = "udpm://239.255.76.68:7668?ttl=0";
constexpr char kSensorsChannel[] = "CAPRIOLE_SENSORS";
constexpr char kGuardChannels[] = "CAPRIOLE_(COMMAND|JUMP)";
constexpr char kRelayChannel[] = "CAPRIOLE_RELAY";
constexpr char kSticksChannel[] = "CAPRIOLE_STICKS";
constexpr int kSticksTicks = 10;
constexpr int kMaxMessagesPerTick = 32;  // so that a flood cannot hold up the legs' loop
constexpr int kKnee = 2;
constexpr int kDampedTicks = 1000;  // for the robot to sink to the ground
constexpr int kOffTicks = 50;       // for the word to reach the motors

int64_t monotonicMicroseconds() {
  using namespace std::chrono;
  return duration_cast<microseconds>(steady_clock::now().time_since_epoch()).count();
}

int64_t randomSession() {
  std::random_device entropy;
  return std::uniform_int_distribution<int64_t>(1)(entropy);
}

}  // namespace

CaprioleRelay::~CaprioleRelay() {
  if (_bus) lcm_destroy(_bus);
}

void CaprioleRelay::initializeController() {
  const guard_limits limits = guard_mini_cheetah_limits();
  guard_init(&_guard, &limits, randomSession());
  _bus = lcm_create(kBus);
  if (!_bus || !lcm_subscribe(_bus, kGuardChannels, &CaprioleRelay::onCommand, this)) {
    std::fprintf(stderr,
                 "capriole_relay: cannot join %s; run:\n"
                 "  sudo ip link set lo multicast on && sudo ip route add 239.255.76.68/32 dev lo\n",
                 kBus);
    std::exit(EXIT_FAILURE);  // the motors are not enabled yet
  }
  catchEndingSignals();
}

void CaprioleRelay::runController() {
  receive();
  const guard_sensors sensors = measure();
  const bool ending = endingSignal();  // read once: end() would cut the motors of a guard that has not been told
  if (ending) guard_fault(&_guard, GUARD_FAULT_SHUTDOWN, _now_us);
  apply(guard_step(&_guard, &sensors, _now_us));
  publish(sensors);
  if (ending) end();
}

// Called in place of runController() while the radio's switch is up. The stock software has zeroed the legs' commands.
void CaprioleRelay::Estop() {
  receive();
  guard_estop(&_guard);
  publish(measure());
  if (endingSignal()) end();
}

// Once the robot has been halted or landed, and then damped, switch the motors off and leave.
void CaprioleRelay::end() {
  if (_guard.state == GUARD_ARMED || _guard.state == GUARD_LANDING) return;
  if (_guard.state == GUARD_DAMPING && _damped_ticks++ < kDampedTicks) return;
  apply(guard_drive{});
  _legController->setEnabled(false);
  if (++_off_ticks > kOffTicks) _exit(128 + endingSignal());  // the stock threads never end by themselves
}

void CaprioleRelay::onCommand(const lcm_recv_buf_t* message, const char*, void* self) {
  auto* relay = static_cast<CaprioleRelay*>(self);
  guard_receive(&relay->_guard, message->data, message->data_size, relay->_now_us);
}

void CaprioleRelay::receive() {
  _now_us = monotonicMicroseconds();
  for (int count = 0; count < kMaxMessagesPerTick && lcm_handle_timeout(_bus, 0) > 0; count++) {
  }
}

guard_sensors CaprioleRelay::measure() const {
  guard_sensors sensors;
  for (int j = 0; j < GUARD_JOINTS; j++) {
    sensors.q[j] = _legController->datas[j / 3].q[j % 3];
    sensors.qd[j] = _legController->datas[j / 3].qd[j % 3];
  }
  // The stock estimator takes these three straight from the IMU; its position and velocity are wrong in flight.
  for (int i = 0; i < 4; i++) sensors.quat_wxyz[i] = _stateEstimate->orientation[i];
  for (int i = 0; i < 3; i++) {
    sensors.omega_body[i] = _stateEstimate->omegaBody[i];
    sensors.acc_body[i] = _stateEstimate->aBody[i];
  }
  return sensors;
}

// The stock software zeroes the commands before each tick, so the Cartesian terms stay zero.
void CaprioleRelay::apply(const guard_drive& drive) {
  for (int j = 0; j < GUARD_JOINTS; j++) {
    auto& command = _legController->commands[j / 3];
    const int joint = j % 3;
    const float gain = joint == kKnee ? _knee_gain : 1.0f;
    command.tauFeedForward[joint] = drive.tau_ff[j];
    command.qDes[joint] = drive.q_des[j];
    command.qdDes[joint] = drive.qd_des[j];
    command.kpJoint(joint, joint) = drive.kp[j] / gain;
    command.kdJoint(joint, joint) = drive.kd[j] / gain;
  }
}

void CaprioleRelay::publish(const guard_sensors& sensors) {
  uint8_t bytes[GUARD_SENSORS_BYTES];
  guard_encode_sensors(&_guard, &sensors, _now_us, bytes);
  lcm_publish(_bus, kSensorsChannel, bytes, sizeof bytes);
  Sticks sticks;
  if (_guard.sensors_sent % kSticksTicks == 0 && _radio.read(_guard.session, _now_us, &sticks))
    lcm_publish(_bus, kSticksChannel, &sticks, sizeof sticks);
  if (_guard.sensors_sent % GUARD_REPORT_TICKS != 1) return;
  const guard_health unknown = {NAN, NAN, {NAN, NAN, NAN, NAN}};
  guard_encode_relay(&_guard, &unknown, bytes);
  lcm_publish(_bus, kRelayChannel, bytes, GUARD_RELAY_BYTES);
}
