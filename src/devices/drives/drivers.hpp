#pragma once

#include "devices/drives/hardware_drive.hpp"

// What each driver gives to its row of the table. DriveType says what they mean.

namespace parvis {

[[nodiscard]] std::unique_ptr<HardwareDrive> make_dynamixel(DriveOptions, std::unique_ptr<Port>);
[[nodiscard]] Duration dynamixel_exchange_time(const DriveOptions& options) noexcept;
[[nodiscard]] std::string_view dynamixel_refuse_mode(const DriveOptions& options) noexcept;

[[nodiscard]] std::unique_ptr<HardwareDrive> make_feetech(DriveOptions, std::unique_ptr<Port>);
[[nodiscard]] Duration feetech_exchange_time(const DriveOptions& options) noexcept;
[[nodiscard]] std::string_view feetech_refuse_mode(const DriveOptions& options) noexcept;

[[nodiscard]] std::unique_ptr<HardwareDrive> make_odrive(DriveOptions, std::unique_ptr<Port>);
[[nodiscard]] Duration odrive_exchange_time(const DriveOptions& options) noexcept;
[[nodiscard]] std::string_view odrive_refuse_mode(const DriveOptions& options) noexcept;

[[nodiscard]] std::unique_ptr<HardwareDrive> make_link(DriveOptions, std::unique_ptr<Port>);
[[nodiscard]] Duration link_exchange_time(const DriveOptions& options) noexcept;
[[nodiscard]] std::string_view link_refuse_mode(const DriveOptions& options) noexcept;

}  // namespace parvis
