#include "cell/run/overview.hpp"

#include "devices/cameras/video_writer.hpp"
#include "sim/simulator.hpp"

namespace parvis {
namespace {

class OverviewVideo final : public RunHook {
 public:
  void start(CellIo& io, const std::filesystem::path& folder) override {
    if (io.simulator() == nullptr) return;
    camera_ = &io.simulator()->camera("overview");
    video_.emplace(folder / "overview.mp4", 30, Overwrite::kAllow);
  }

  void after_tick(const Inputs& /*inputs*/, const Outputs& /*outputs*/,
                  const std::optional<GroundTruth>& /*truth*/,
                  const std::vector<AnnotatedFrame>& /*frames*/) override {
    if (camera_ == nullptr) return;
    while (const auto frame = camera_->next(Time::max())) video_->write(*frame);
  }

  void finish() override {
    if (video_) video_->finish();
  }

 private:
  Camera* camera_ = nullptr;
  std::optional<VideoWriter> video_;
};

}  // namespace

std::shared_ptr<RunHook> make_overview_video() { return std::make_shared<OverviewVideo>(); }

}  // namespace parvis
