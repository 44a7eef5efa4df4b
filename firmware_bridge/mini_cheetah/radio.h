// The sticks and switches of the stock software's radio, a Taranis X7.
#ifndef CAPRIOLE_RADIO_H
#define CAPRIOLE_RADIO_H

#include <array>
#include <cstdint>

// A capriole.sticks_t, as it is on the wire.
struct __attribute__((packed)) Sticks {
  uint64_t fingerprint, session, time_us;
  int8_t forward, left, turn, armed, motion;
};

class Radio {
 public:
  // False unless a Taranis is heard.
  bool read(int64_t session, int64_t now_us, Sticks* sticks);

 private:
  std::array<int, 4> _axes{};
  int64_t _moved_us = 0;
};

#endif
