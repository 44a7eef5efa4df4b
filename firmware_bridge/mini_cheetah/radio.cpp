#include "radio.h"

#include <endian.h>

#include <cmath>

// The stock software's, from rt/rt_sbus.h. It is weak, so that a copy which has another radio still links.
extern int read_sbus_channel(int channel) __attribute__((weak));

namespace {

constexpr uint64_t kFingerprint = 0x8e712d21e94e3186;
// The S.BUS channels, and the values that they take, as the stock software has them.
enum Channel { kLeftY, kRightX, kRightY, kLeftX, kLowerLeftOuter, kLowerLeftInner, kUpperLeft, kLowerRightInner, kChannels };
constexpr int kLeast = 172, kCentre = 992, kMost = 1811;
enum Position { kUp, kMiddle, kDown };
// The stock software goes on giving a lost radio's last values. A thumb is never so still.
constexpr int64_t kFrozenUs = 2000000;

double travel(int value) { return 2.0 * (value - kLeast) / (kMost - kLeast) - 1; }
int8_t percent(double share) { return static_cast<int8_t>(std::lround(100 * share)); }
// Other radios put their sticks on other channels. They show in their switches: an AT9s's are at 306, 1000 and 1694.
bool isTaranisSwitch(int value) { return value == kLeast || value == kCentre || value == kMost; }
int position(int value) { return static_cast<int>(std::lround(travel(value))) + kMiddle; }

}  // namespace

bool Radio::read(int64_t session, int64_t now_us, Sticks* sticks) {
  if (!read_sbus_channel) return false;
  int values[kChannels];
  for (int channel = 0; channel < kChannels; channel++) {
    values[channel] = read_sbus_channel(channel);
    if (values[channel] < kLeast || values[channel] > kMost) return false;
    if (channel >= kLowerLeftOuter && !isTaranisSwitch(values[channel])) return false;
  }
  const std::array<int, 4> axes = {{values[kLeftY], values[kRightX], values[kRightY], values[kLeftX]}};
  if (axes != _axes) _moved_us = now_us;
  _axes = axes;
  // Silence, and not zeros, so that a stick which was left pushed is never taken for one that has been centred.
  const bool pushed = std::abs(travel(values[kLeftY])) > 0.1 || std::abs(travel(values[kLeftX])) > 0.1 ||
                      std::abs(travel(values[kRightX])) > 0.1;
  if (pushed && now_us - _moved_us > kFrozenUs) return false;

  const int chosen = 1 + position(values[kLowerLeftInner]) + 3 * position(values[kLowerRightInner]);
  *sticks = {htobe64(kFingerprint),
             htobe64(static_cast<uint64_t>(session)),
             htobe64(static_cast<uint64_t>(now_us)),
             percent(travel(values[kLeftY])),
             percent(-travel(values[kLeftX])),
             percent(-travel(values[kRightX])),
             position(values[kLowerLeftOuter]) == kMiddle,
             static_cast<int8_t>(position(values[kUpperLeft]) == kDown ? chosen : 0)};
  return true;
}
