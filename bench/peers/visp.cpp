#include "visp.hpp"

#include <visp3/blob/vpDot2.h>
#include <visp3/core/vpImageConvert.h>
#include <visp3/visual_features/vpGenericFeature.h>
#include <visp3/vs/vpServo.h>

#include <deque>

namespace parvis::bench {

struct VispDot::State {
  unsigned width = 0;
  unsigned height = 0;
  std::deque<vpImage<unsigned char>> pictures;
  vpDot2 dot;
};

VispDot::VispDot(const std::uint8_t* bgr, int width, int height, double u, double v)
    : state_(std::make_unique<State>()) {
  state_->width = width;
  state_->height = height;
  convert(bgr, 0);
  state_->dot.setGraphics(false);
  state_->dot.initTracking(state_->pictures[0], vpImagePoint(v, u));
}

VispDot::~VispDot() = default;

void VispDot::convert(const std::uint8_t* bgr, std::size_t slot) {
  State& s = *state_;
  while (s.pictures.size() <= slot) s.pictures.emplace_back(s.height, s.width);
  vpImageConvert::BGRToGrey(const_cast<std::uint8_t*>(bgr), s.pictures[slot].bitmap, s.width,
                            s.height, false, 1);
}

std::array<double, 2> VispDot::track(std::size_t slot) {
  state_->dot.track(state_->pictures[slot]);
  const vpImagePoint centre = state_->dot.getCog();
  return {centre.get_u(), centre.get_v()};
}

struct VispServo::State {
  vpGenericFeature seen{4};
  vpGenericFeature wanted{4};
  vpColVector pixels{4};
  vpServo task;
};

VispServo::VispServo(const std::array<double, 12>& pixels_by_position,
                     const std::array<double, 9>& position_by_joints, double gain)
    : state_(std::make_unique<State>()) {
  vpMatrix interaction(4, 6, 0.0);
  vpMatrix robot(6, 3, 0.0);
  for (unsigned i = 0; i < 12; ++i) interaction[i / 3][i % 3] = pixels_by_position[i];
  for (unsigned i = 0; i < 9; ++i) robot[i / 3][i % 3] = position_by_joints[i];
  State& s = *state_;
  s.pixels = vpColVector(4, 0.0);
  s.seen.setInteractionMatrix(interaction);
  s.wanted.set_s(s.pixels);
  s.task.setServo(vpServo::EYEINHAND_L_cVe_eJe);
  s.task.setInteractionMatrixType(vpServo::CURRENT);
  s.task.set_cVe(vpVelocityTwistMatrix());
  s.task.set_eJe(robot);
  s.task.setLambda(gain);
  s.task.addFeature(s.seen, s.wanted);
}

VispServo::~VispServo() = default;

std::array<double, 3> VispServo::step(const std::array<double, 4>& error) {
  State& s = *state_;
  for (unsigned i = 0; i < 4; ++i) s.pixels[i] = -error[i];
  s.seen.set_s(s.pixels);
  const vpColVector velocity = s.task.computeControlLaw();
  return {velocity[0], velocity[1], velocity[2]};
}

}  // namespace parvis::bench
