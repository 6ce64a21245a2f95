#pragma once

#include "devices/drives/hardware_drive.hpp"
#include "devices/drives/link_channel.hpp"

namespace parvis {

/// A controller on the link protocol (docs/link-protocol.md).
class LinkDrive : public HardwareDrive {
 public:
  LinkDrive(DriveOptions settings, std::unique_ptr<Port> line);
  ~LinkDrive() override { hold(); }

 protected:
  /// Makes sure that the controller, which has answered, is the one that the options describe.
  [[nodiscard]] virtual bool identify(Findings& findings);
  /// `asked` is when the reply's request was first sent.
  virtual void take(const parvis_link_packet& reply, Time asked) noexcept;
  /// Latches whatever the reply has to say of a fault.
  void judge(const parvis_link_packet& reply) noexcept;

  [[nodiscard]] std::string_view silence_advice() const noexcept override;
  void switch_on() override;
  void switch_off() override;
  void clear_motors() override;

  [[nodiscard]] LinkChannel& channel() noexcept { return channel_; }

 private:
  std::optional<BusTiming> survey(Findings& findings) final;
  void poll() noexcept final;
  void move(const SetPoints& goals) noexcept final;
  void stop(const SetPoints& goals) noexcept final;
  [[nodiscard]] Duration round_trip(std::size_t values) noexcept;

  LinkChannel channel_;
  Duration poll_latency_{};
  Duration move_latency_{};
  bool move_echoed_ = false;
};

/// The ready firmware, with steppers or hobby servos.
[[nodiscard]] std::unique_ptr<HardwareDrive> make_board(DriveOptions options,
                                                        std::unique_ptr<Port> port);

}  // namespace parvis
