// What inverse.py is compared with: inverse POINTS prints the seconds that C++ takes for that file
// of doubles, and the sum of the angles.

#include <chrono>
#include <filesystem>
#include <fstream>
#include <iostream>

#include "parvis/robot/delta.hpp"

int main(int argc, char** argv) {
  if (argc != 2) return 2;
  Eigen::Matrix3Xd points(3, std::filesystem::file_size(argv[1]) / sizeof(Eigen::Vector3d));
  std::ifstream(argv[1]).read(reinterpret_cast<char*>(points.data()), points.size() * 8);
  const parvis::Delta robot(parvis::DeltaGeometry::symmetric({0.15, 0.05, 0.2, 0.4}));

  const auto start = std::chrono::steady_clock::now();
  Eigen::Matrix3Xd angles(3, points.cols());
  for (Eigen::Index i = 0; i < points.cols(); ++i) {
    angles.col(i) = robot.inverse(points.col(i)).value();
  }
  const std::chrono::duration<double> taken = std::chrono::steady_clock::now() - start;
  std::cout.precision(12);
  std::cout << taken.count() << ' ' << angles.sum() << '\n';
}
