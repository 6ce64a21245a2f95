#pragma once

#include "cell/model/cell.hpp"
#include "cell/model/run_hook.hpp"

namespace parvis {

struct EncoderSpec {
  std::string source = "none";  ///< Or "sim", "drive", or a serial port.
  int baud = 0;
  double count = 0;  ///< In metres.
};

/// Reads the encoder's keys of [task.belt].
[[nodiscard]] EncoderSpec read_encoder(const Section& belt, const Cell& cell);

/// What feeds Inputs::belt and Inputs::part_held, as far as the cell has such sensors.
[[nodiscard]] RunHooks make_pick_sensors(const Cell& cell, const EncoderSpec& encoder);

}  // namespace parvis
