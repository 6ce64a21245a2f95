// What must hold for every mechanism, on robots whose legs all differ.
#include <gtest/gtest.h>
#include <rapidcheck.h>

#include <Eigen/Geometry>
#include <functional>
#include <random>

#include "parvis/robot/dynamics.hpp"
#include "robot/angles.hpp"
#include "robot/geometry.hpp"
#include "support/allocations.hpp"
#include "support/robots.hpp"

namespace parvis {
namespace {

using Eigen::Vector3d;

class Random {
 public:
  explicit Random(unsigned seed) : engine_(seed) {}
  double operator()(double max) { return std::uniform_real_distribution(-max, max)(engine_); }
  Vector3d vector(double max) { return {(*this)(max), (*this)(max), (*this)(max)}; }

 private:
  std::mt19937 engine_;
};

struct Drawn {
  RobotGeometry geometry;
  Pose pose;  // well inside the workspace
};

Drawn draw_delta(Random& rng) {
  DeltaGeometry geometry = test::lab_delta();
  for (DeltaArm& arm : geometry.arms) {
    arm = {0.15 + rng(0.01), 0.05 + rng(0.01),        0.2 + rng(0.01),
           0.4 + rng(0.01),  arm.azimuth + rng(0.15), rng(0.3)};
  }
  return {geometry, Vector3d(0, 0, -0.38) + rng.vector(0.1)};
}

Drawn draw_3rrr(Random& rng) {
  Planar3RrrGeometry geometry = test::lab_3rrr();
  const ElbowSide side = rng(1) < 0 ? ElbowSide::kLeft : ElbowSide::kRight;
  for (Planar3RrrLeg& leg : geometry.legs) {
    leg = {leg.base + rng.vector(0.01).head<2>(),
           leg.platform + rng.vector(0.005).head<2>(),
           0.17 + rng(0.01),
           0.17 + rng(0.01),
           side,
           rng(0.3)};
  }
  return {geometry, Vector3d(rng(0.04), rng(0.04), rng(0.2))};
}

struct Case : Drawn {
  explicit Case(const Drawn& drawn)
      : Drawn(drawn), robot(make_mechanism(geometry)), q(robot->inverse(pose).value()) {}

  std::shared_ptr<const Mechanism> robot;
  Joints q;
};

class AnyMechanism : public ::testing::TestWithParam<Drawn (*)(Random&)> {
 protected:
  static void for_all(const std::function<void(const Case&, Random&)>& property) {
    EXPECT_TRUE(rc::check([&] {
      Random rng(*rc::gen::noShrink(rc::gen::resize(100, rc::gen::arbitrary<unsigned>())));
      property(Case(GetParam()(rng)), rng);
    }));
  }
};

INSTANTIATE_TEST_SUITE_P(Robots, AnyMechanism, ::testing::Values(draw_delta, draw_3rrr),
                         [](const auto& test) { return test.index == 0 ? "Delta" : "Planar3Rrr"; });

// Lengths are all below π metres, so wrapping them too does no harm.
double max_difference(const RobotVector& a, const RobotVector& b) {
  return (a - b).unaryExpr(&wrap_angle).norm();
}

bool has(const std::vector<RobotVector>& solutions, const RobotVector& wanted) {
  return std::ranges::any_of(solutions,
                             [&](const auto& one) { return max_difference(one, wanted) < 1e-5; });
}

TEST_P(AnyMechanism, ForwardUndoesInverse) {
  for_all([](const Case& c, Random& rng) {
    RC_ASSERT(max_difference(c.robot->forward(c.q).value(), c.pose) < 1e-10);
    for (const double step : {1e-9, 1e-3, 0.03}) {
      const Pose near = c.pose + rng.vector(step);
      RC_ASSERT(max_difference(c.robot->forward_near(c.q, near).value(), c.pose) < 1e-10);
    }
  });
}

TEST_P(AnyMechanism, OwnAssemblyComesFirst) {
  for_all([](const Case& c, Random&) {
    RC_ASSERT(max_difference(c.robot->all_inverse(c.pose).at(0), c.q) == 0.0);
    RC_ASSERT(max_difference(c.robot->all_forward(c.q).at(0), c.pose) < 1e-10);
  });
}

TEST_P(AnyMechanism, EverySolutionIsFoundFromTheOtherSide) {
  for_all([](const Case& c, Random&) {
    const std::vector<Joints> branches = c.robot->all_inverse(c.pose);
    RC_ASSERT(branches.size() == 8U);
    for (const Joints& q : branches) {
      const std::vector<Pose> poses = c.robot->all_forward(q);
      RC_ASSERT(has(poses, c.pose));
      for (const Pose& pose : poses) RC_ASSERT(has(c.robot->all_inverse(pose), q));
    }
  });
}

TEST_P(AnyMechanism, JacobiansMatchFiniteDifferences) {
  for_all([](const Case& c, Random& rng) {
    constexpr double kStep = 1e-6;
    const Pose velocity = rng.vector(1);
    const Joints expected = (c.robot->inverse(c.pose + kStep * velocity).value() -
                             c.robot->inverse(c.pose - kStep * velocity).value()) /
                            (2 * kStep);
    const Jacobians J = c.robot->jacobians(c.q, c.pose);
    RC_ASSERT((J.joint_velocity(velocity) - expected).norm() < 1e-6);
    RC_ASSERT((J.pose_velocity(expected) - velocity).norm() < 1e-6);
  });
}

TEST_P(AnyMechanism, SingularityDistancesLieBetweenZeroAndOne) {
  for_all([](const Case& c, Random&) {
    for (const Joints& q : c.robot->all_inverse(c.pose)) {
      const auto [serial, parallel] = c.robot->singularity_distance(q, c.pose);
      RC_ASSERT(serial > 0 && serial <= 1 && parallel > 0 && parallel <= 1);
    }
  });
}

TEST_P(AnyMechanism, WildInputGivesNothing) {
  for_all([](const Case& c, Random&) {
    for (const double wild : {std::nan(""), HUGE_VAL, -1e300, 10.0}) {
      const RobotVector input = Vector3d(wild, 0, 0);
      RC_ASSERT(!c.robot->inverse(input).has_value() && c.robot->all_inverse(input).empty());
      if (std::isfinite(wild)) continue;
      RC_ASSERT(!c.robot->forward(input).has_value());
      RC_ASSERT(!c.robot->forward_near(input, c.pose).has_value());
    }
  });
}

TEST_P(AnyMechanism, WhatTheLoopCallsNeverAllocates) {
  for_all([](const Case& c, Random&) {
    const Dynamics dynamics(c.geometry, {.platform = 1});
    const Pose far = c.pose + Vector3d(0.03, 0.03, 0);
    const std::size_t before = test::allocation_count();
    const bool solved = c.robot->inverse(c.pose) && c.robot->forward(c.q) &&
                        c.robot->forward_near(c.q, far) && dynamics.inverse(c.pose, far, far) &&
                        c.robot->jacobians(c.q, c.pose).pose_velocity(c.q).allFinite() &&
                        c.robot->singularity_distance(c.q, c.pose).serial > 0;
    const std::size_t after = test::allocation_count();
    RC_ASSERT(solved && after == before);
  });
}

// Kinetic minus potential energy, with each link cut into many beads.
double lagrangian(const Case& c, const MassModel& m, const Joints& q, const Joints& speed) {
  constexpr double kStep = 1e-4;
  constexpr int kBeads = 50;
  const Pose early = c.robot->forward_near(q - kStep * speed, c.pose).value();
  const Pose late = c.robot->forward_near(q + kStep * speed, c.pose).value();
  const auto bead = [&](double mass, const Vector3d& from, const Vector3d& to) {
    return mass * (((to - from) / (2 * kStep)).squaredNorm() + m.gravity.dot(from + to)) / 2;
  };
  double sum =
      bead(m.platform + m.payload, c.robot->position_of(early), c.robot->position_of(late));
  sum += m.rotor_inertia * speed.squaredNorm() / 2;
  if (c.robot->axes().back() == Axis::kPhi) {
    sum += m.platform_inertia * std::pow((late[2] - early[2]) / (2 * kStep), 2) / 2;
  }
  const auto before = leg_points(c.geometry, q - kStep * speed, early);
  const auto after = leg_points(c.geometry, q + kStep * speed, late);
  for (int i = 0; i < 3 * kBeads; ++i) {
    const LegPoints& a = before[i / kBeads];
    const LegPoints& b = after[i / kBeads];
    const double s = (i % kBeads + 0.5) / kBeads;
    sum += bead(m.crank / kBeads, a.motor + s * (a.elbow - a.motor),
                b.motor + s * (b.elbow - b.motor));
    sum +=
        bead(m.rod / kBeads, a.elbow + s * (a.wrist - a.elbow), b.elbow + s * (b.wrist - b.elbow));
  }
  return sum;
}

TEST(WristDelta, TurnsTheToolAndLeavesTheLegsAlone) {
  const auto legs = make_mechanism(test::lab_delta());
  const auto robot = make_mechanism(WristDeltaGeometry{test::lab_delta()});
  const Pose pose = Eigen::Vector4d(0.04, -0.03, -0.38, 2.5);
  const Joints q = robot->inverse(pose).value();
  EXPECT_EQ(Joints(q.head<3>()), legs->inverse(pose.head<3>()).value());
  EXPECT_EQ(q[3], 2.5);
  EXPECT_TRUE(robot->forward(q).value().isApprox(pose));
  const Pose twist = Eigen::Vector4d(0.1, 0.2, -0.1, 3);
  const Joints moved = robot->inverse(pose + 1e-7 * twist).value();
  EXPECT_TRUE(robot->jacobians(q, pose).joint_velocity(twist).isApprox((moved - q) / 1e-7, 1e-5));
}

TEST_P(AnyMechanism, TorquesObeyLagrangesEquation) {
  for_all([](const Case& c, Random& rng) {
    const MassModel masses{0.15, 0.1, 0.2, 0.3, 4e-4, 0.002, 0, 0, rng.vector(9)};
    const JointEffort e =
        Dynamics(c.geometry, masses).inverse(c.pose, rng.vector(0.4), rng.vector(8)).value();
    for (int i = 0; i < 3; ++i) {
      const Joints unit = Joints::Unit(3, i);
      const auto momentum = [&](double t) {
        const Joints q = e.position + t * e.velocity + t * t / 2 * e.acceleration;
        const Joints speed = e.velocity + t * e.acceleration;
        return (lagrangian(c, masses, q, speed + unit) - lagrangian(c, masses, q, speed - unit)) /
               2;
      };
      constexpr double kStep = 2e-4;
      const double force = lagrangian(c, masses, e.position + kStep * unit, e.velocity) -
                           lagrangian(c, masses, e.position - kStep * unit, e.velocity);
      const double torque = (momentum(kStep) - momentum(-kStep) - force) / (2 * kStep);
      RC_ASSERT(std::abs(e.torque[i] - torque) < 1e-3 * (1 + e.torque.norm()));
    }
  });
}

TEST_P(AnyMechanism, FrictionOpposesMotionAndVanishesAtRest) {
  for_all([](const Case& c, Random& rng) {
    const Dynamics dynamics(c.geometry, {.viscous_friction = 0.02, .dry_friction = 0.03});
    const Pose rest = Pose::Zero(3);
    RC_ASSERT(dynamics.inverse(c.pose, rest, rest).value().torque.norm() == 0.0);
    const JointEffort e = dynamics.inverse(c.pose, rng.vector(1), rest).value();
    RC_ASSERT((e.torque - 0.02 * e.velocity - 0.03 * e.velocity.cwiseSign()).norm() < 1e-12);
  });
}

}  // namespace
}  // namespace parvis
