#include "vision/color/color_mask.hpp"

#include <array>
#include <bit>
#include <cstring>

// Highway includes this file once for each instruction set.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "vision/color/color_mask.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace parvis::HWY_NAMESPACE {

#if HWY_TARGET == HWY_SCALAR || HWY_HAVE_SCALABLE

void find_runs_in_vectors(const Frame& frame, const Window& window, const ColorRange& range,
                          std::vector<Run>& runs) {
  find_runs_plainly(frame, window, range, runs);
}

#else

namespace hn = hwy::HWY_NAMESPACE;

constexpr int kWord = 64;  // pixels whose answers fill one integer
using Bytes = hn::CappedTag<std::uint8_t, kWord>;
using Shorts = hn::Repartition<std::uint16_t, Bytes>;

// ColorRange::holds without a division, and exact. In the plane (x, y) = (r - g, g - b) each hue
// is a ray from the origin, so a range of hues is the wedge between two rays: two cross products.
class VectorTest {
 public:
  explicit VectorTest(const ColorRange& range)
      : min_value_(hn::Set(Bytes(), static_cast<std::uint8_t>(range.min.value))),
        max_value_(hn::Set(Bytes(), static_cast<std::uint8_t>(range.max.value))),
        min_saturation_(all(range.min.saturation)),
        saturation_count_(all(range.max.saturation - range.min.saturation + 1)) {
    std::array first = ray(2 * range.min.hue - 1);
    std::array last = ray(2 * range.max.hue + 1);
    // More than half of the hues are tested as not being the rest.
    const bool wide = range.hue_count() > kHues / 2;
    if (wide) std::swap(first, last);
    first_x_ = all(first[0]);
    first_y_ = all(first[1]);
    last_x_ = all(last[0]);
    last_y_ = all(last[1]);
    flip_ = all(wide ? -1 : 0);
    weak_red_ = weak(range, 0);
    weak_green_ = weak(range, 120);
    weak_blue_ = weak(range, 240);
    while (dull_shift_ < 8 && (256 >> dull_shift_) >= range.min.saturation) ++dull_shift_;
  }

  // Bit i tells of pixel i.
  HWY_INLINE std::uint64_t word(const std::uint8_t* bgr) const {
    constexpr int kLanes = hn::MaxLanes(Bytes());
    std::uint64_t bits = 0;
    for (int i = 0; i < kWord; i += kLanes) {
      hn::StoreMaskBits(Bytes(), holds(bgr + 3 * i),
                        reinterpret_cast<std::uint8_t*>(&bits) + i / 8);
    }
    return bits;
  }

 private:
  using Byte = hn::Vec<Bytes>;
  using Short = hn::Vec<Shorts>;

  static Short all(int value) { return hn::Set(Shorts(), static_cast<std::uint16_t>(value)); }

  // The channel that peaks at the hue `peak`, in a colour of this hue whose least channel is 0 and
  // whose greatest is 60.
  static int level(int degrees, int peak) {
    const int away = std::abs((degrees - peak + 540) % 360 - 180);
    return std::clamp(120 - away, 0, 60);
  }

  // (x, y) of that colour.
  static std::array<int, 2> ray(int degrees) {
    return {level(degrees, 0) - level(degrees, 120), level(degrees, 120) - level(degrees, 240)};
  }

  // All ones if, at every hue of the range, that channel is nearer the least than the greatest.
  static Byte weak(const ColorRange& range, int peak) {
    const bool holds_peak = (peak / 2 - range.min.hue + kHues) % kHues < range.hue_count();
    const int at_ends =
        std::max(level(2 * range.min.hue - 1, peak), level(2 * range.max.hue + 1, peak));
    return hn::Set(Bytes(), !holds_peak && at_ends <= 30 ? 0xFF : 0);
  }

  // Bytes are widened by masking and shifting, which needs no shuffle to undo.
  template <bool Odd>
  static HWY_INLINE Short widen(Byte bytes) {
    const Short pairs = hn::BitCast(Shorts(), bytes);
    return Odd ? hn::ShiftRight<8>(pairs) : hn::And(pairs, all(0xFF));
  }

  // A chroma below this is too little. The shift leaves bits of each byte in its neighbour.
  HWY_INLINE Byte dull(Byte value) const {
    const Short shifted = hn::ShiftRightSame(hn::BitCast(Shorts(), value), dull_shift_);
    return hn::And(hn::BitCast(Bytes(), shifted), hn::Set(Bytes(), 0xFF >> dull_shift_));
  }

  // The top bit tells whether hue and saturation are right.
  template <bool Odd>
  HWY_INLINE Short tint_holds(Byte b, Byte g, Byte r, Byte value, Byte chroma, Byte grey) const {
    const Short green = widen<Odd>(g);
    const Short x = widen<Odd>(r) - green + widen<Odd>(grey);  // grey counts as hue 0
    const Short y = green - widen<Odd>(b);
    const Short before_first = first_x_ * y - first_y_ * x;
    const Short before_last = last_x_ * y - last_y_ * x;
    const Short hue = hn::Xor(hn::AndNot(before_first, before_last), flip_);

    // least <= (255 c + v / 2) / v < least + count; too low a saturation wraps to a large number.
    const Short v = widen<Odd>(value);
    const Short excess = widen<Odd>(chroma) * all(255) + hn::ShiftRight<1>(v) - min_saturation_ * v;
    return hn::IfThenElseZero(hn::Lt(excess, saturation_count_ * v), hue);
  }

  HWY_INLINE hn::Mask<Bytes> holds(const std::uint8_t* bgr) const {
    Byte b;
    Byte g;
    Byte r;
    hn::LoadInterleaved3(Bytes(), bgr, b, g, r);
    const Byte one = hn::Set(Bytes(), 1);
    const Byte value = hn::Max(hn::Max(b, g), r);
    const Byte min = hn::Min(hn::Min(b, g), r);
    const Byte chroma = value - min;
    // Most of most pictures is too dull, or too far off in hue, to be worth the exact test.
    const Byte should_be_weak =
        hn::Max(hn::Max(hn::And(b, weak_blue_), hn::And(g, weak_green_)), hn::And(r, weak_red_));
    const Byte flaw = hn::Or(hn::SaturatedSub(dull(value), chroma),
                             hn::SaturatedSub(should_be_weak, hn::AverageRound(value, min)));
    const auto likely = hn::Eq(flaw, hn::Zero(Bytes()));
    if (hn::AllFalse(Bytes(), likely)) return likely;
    const Byte grey = hn::SaturatedSub(one, chroma);
    const Byte divisor = hn::Max(value, one);
    const Short even = hn::ShiftRight<8>(tint_holds<false>(b, g, r, divisor, chroma, grey));
    const Short odd = hn::And(tint_holds<true>(b, g, r, divisor, chroma, grey), all(0xFF00));
    const auto lit = hn::Eq(hn::Min(hn::Max(value, min_value_), max_value_), value);
    return hn::And(lit,
                   hn::TestBit(hn::BitCast(Bytes(), hn::Or(even, odd)), hn::Set(Bytes(), 0x80)));
  }

  int dull_shift_ = 0;
  Byte min_value_, max_value_;
  Byte weak_blue_, weak_green_, weak_red_;
  Short min_saturation_, saturation_count_;
  Short first_x_, first_y_, last_x_, last_y_, flip_;
};

// The last bit of `words` is clear, so every run ends.
void add_runs(const std::vector<std::uint64_t>& words, int u, int v, std::vector<Run>& runs) {
  std::uint64_t inside = 0;
  int begin = 0;
  for (const std::uint64_t bits : words) {
    for (auto changes = bits ^ (bits << 1 | inside); changes != 0; changes &= changes - 1) {
      const int at = u + std::countr_zero(changes);
      if (inside != 0) runs.push_back({v, begin, at});
      begin = at;
      inside ^= 1;
    }
    u += kWord;
  }
}

void find_runs_in_vectors(const Frame& frame, const Window& window, const ColorRange& range,
                          std::vector<Run>& runs) {
  runs.clear();
  const VectorTest test(range);
  std::array<std::uint8_t, 3 * kWord> tail{};
  std::vector<std::uint64_t> words(window.width() / kWord + 1);
  const int whole_words = window.width() / kWord;
  const int rest = window.width() % kWord;
  const std::uint8_t* end =
      frame.pixels.get() + frame.stride * (frame.height - 1) + 3 * frame.width;
  for (int v = window.top; v < window.bottom; ++v) {
    const std::uint8_t* row = frame.pixels.get() + frame.stride * v + 3 * window.left;
    std::uint64_t any = 0;
    for (int i = 0; i < whole_words; ++i) any |= words[i] = test.word(row + 3 * kWord * i);
    if (rest > 0) {
      // A whole word may be read and then masked, except at the very end of the picture.
      const std::uint8_t* last = row + 3 * kWord * whole_words;
      if (end - last < 3 * kWord) {
        std::memcpy(tail.data(), last, 3 * rest);
        last = tail.data();
      }
      any |= words.back() = test.word(last) & ((std::uint64_t{1} << rest) - 1);
    }
    if (any != 0) add_runs(words, window.left, v, runs);
  }
}

#endif

}  // namespace parvis::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace parvis {

HWY_EXPORT(find_runs_in_vectors);

void find_runs(const Frame& frame, const Window& window, const ColorRange& range,
               std::vector<Run>& runs) {
  // Exactly half of the hues make a half plane, whose two rays a cross product cannot tell apart.
  if (range.hue_count() == kHues / 2 || std::endian::native != std::endian::little) {
    find_runs_plainly(frame, window, range, runs);
  } else {
    HWY_DYNAMIC_DISPATCH(find_runs_in_vectors)(frame, window, range, runs);
  }
}

void find_runs_plainly(const Frame& frame, const Window& window, const ColorRange& range,
                       std::vector<Run>& runs) {
  runs.clear();
  for (int v = window.top; v < window.bottom; ++v) {
    const std::uint8_t* row = frame.pixels.get() + frame.stride * v;
    for (int u = window.left; u < window.right; ++u) {
      if (range.holds(to_hsv(row + 3 * u))) extend_runs(runs, u, v);
    }
  }
}

}  // namespace parvis
#endif
