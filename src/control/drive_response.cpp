#include "control/drive_response.hpp"

#include <cmath>
#include <complex>

namespace parvis {

double DriveResponse::acceleration_lead(double lag) const noexcept {
  const double dead = dead_time(lag);
  const double rest = lag - dead;
  return dead * (dead / 2 + rest) + (damping ? std::pow(rest / (2 * *damping), 2) : 0);
}

void DriveResponse::advance(State& state, const Joints& from, const Joints& to, double dt,
                            double lag) const noexcept {
  const double rest = lag - dead_time(lag);
  const Joints speed = (to - from) / dt;
  if (!damping) {
    state.velocity -= (speed - state.velocity) * std::expm1(-dt / rest);
    state.position = to - rest * state.velocity;
    return;
  }
  // What differs from the steady response dies away with the poles -σ ± r. For ζ < 1, r is
  // imaginary; at ζ = 1 it is kept from 0.
  const double omega = 2 * *damping / rest;
  const double sigma = *damping * omega;
  const double square = sigma * sigma - omega * omega;
  const auto r = std::sqrt(std::complex(std::abs(square) < 1e-6 ? 1e-6 : square));
  const auto slow = std::exp((r - sigma) * dt);
  const auto fast = std::exp((-r - sigma) * dt);
  const double even = (slow + fast).real() / 2;
  const double odd = ((slow - fast) / r).real() / 2;

  const Joints error = state.position - (from - rest * speed);
  const Joints rate = state.velocity - speed;
  state.position = to - rest * speed + even * error + odd * (rate + sigma * error);
  state.velocity = speed + even * rate - odd * (sigma * rate + omega * omega * error);
}

}  // namespace parvis
