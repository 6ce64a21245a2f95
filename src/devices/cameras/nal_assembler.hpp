#pragma once

#include <algorithm>
#include <cstdint>
#include <span>
#include <utility>
#include <vector>

namespace parvis {

/// Joins the pieces in which FFmpeg gives H.264 over RTP (RFC 6184) into whole NAL units.
///
/// FFmpeg's parser knows that a picture has ended only when the next begins, and it does not pass
/// RTP's marker bit on. But senders fill every fragment of a unit except the last, so a piece that
/// is shorter than the longest so far ends its unit. If a sender proves to do otherwise, each unit
/// waits for the next from then on.
class NalAssembler {
 public:
  using Unit = std::vector<std::uint8_t>;

  /// The units that `piece` completes.
  [[nodiscard]] std::vector<Unit> add(std::span<const std::uint8_t> piece) {
    constexpr std::size_t kHeaderSlack = 32;  // full pieces differ by their start codes
    constexpr std::size_t kMaxUnit = 64 << 20;
    const bool begins =
        piece.size() > 4 && piece[0] == 0 && piece[1] == 0 && piece[2] == 0 && piece[3] == 1;
    std::vector<Unit> whole;
    if (begins && !unit_.empty()) whole.push_back(std::exchange(unit_, {}));
    if (!begins && unit_.empty()) {
      // The rest of a unit. After a piece that was nearly full, it was ended too soon.
      fills_fragments_ = fills_fragments_ && 3 * last_size_ < max_size_;
      return whole;
    }
    unit_.insert(unit_.end(), piece.begin(), piece.end());
    last_size_ = piece.size();
    max_size_ = std::max(max_size_, last_size_);
    if (unit_.size() > kMaxUnit) unit_.clear();
    if (fills_fragments_ && last_size_ + kHeaderSlack < max_size_ && !unit_.empty()) {
      whole.push_back(std::exchange(unit_, {}));
    }
    return whole;
  }

 private:
  Unit unit_;
  std::size_t last_size_ = 0;
  std::size_t max_size_ = 0;
  bool fills_fragments_ = true;
};

}  // namespace parvis
