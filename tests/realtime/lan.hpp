#pragma once

#include <fcntl.h>
#include <fmt/format.h>
#include <sched.h>
#include <unistd.h>

#include <cstdlib>
#include <fstream>
#include <functional>
#include <stdexcept>
#include <vector>

#include "devices/io/port.hpp"

namespace parvis::test {

/// Machines on a switch, as network namespaces that nothing outside can reach. While it lives, the
/// test and what it starts are on machine 0.
///
/// Where namespaces cannot be made, or $PARVIS_TEST_LOOPBACK is set, all machines are this one.
class Lan {
 public:
  explicit Lan(int others) {
    if (std::getenv("PARVIS_TEST_LOOPBACK") != nullptr || !ip_works("-V") || !new_namespace())
      return;
    machines_.push_back(current());
    ip("link set lo up");
    // A switch that snoops on multicast announces itself, and a test may be listening for silence.
    if (!ip_works("link add name eth0 type bridge mcast_snooping 0") ||
        !ip_works("link add name spare type veth peer name spare-end")) {
      return;
    }
    real_ = true;
    ip(fmt::format("address add {}/24 dev eth0", address(0)));
    ip("link set eth0 up");
    for (int machine = 1; machine <= others; ++machine) add(machine);
  }
  Lan(const Lan&) = delete;
  Lan& operator=(const Lan&) = delete;
  /// Only root can go back. Others keep a loopback of their own, which serves later tests as well.
  ~Lan() { setns(home_.get(), CLONE_NEWNET); }

  [[nodiscard]] bool real() const { return real_; }
  [[nodiscard]] std::string address(int machine) const {
    return real_ ? fmt::format("10.77.0.{}", machine + 1) : "127.0.0.1";
  }
  /// On a shared loopback, one that neither ROS nor another test is likely to use.
  [[nodiscard]] static int domain() { return 40 + getpid() % 50; }

  /// Programs that `action` starts, and sockets that it opens, are on that machine.
  void on(int machine, const std::function<void()>& action) const {
    if (real_) setns(machines_.at(machine).get(), CLONE_NEWNET);
    action();
    if (real_) setns(machines_[0].get(), CLONE_NEWNET);
  }

  /// Lays a second cable to each other machine, by which 127.0.0.1 is machine 0's: that is where
  /// the emulator's cameras are.
  void share_loopback() const {
    for (int machine = 1; real_ && machine < std::ssize(machines_); ++machine) {
      on(machine, [&] {
        ip("address flush dev lo");
        ip(fmt::format("link add name camera up type veth peer name camera{} {}", machine, hub()));
        ip(fmt::format("address add 10.78.{}.2/24 dev camera", machine));
        ip(fmt::format("route add 127.0.0.1 via 10.78.{}.1 dev camera", machine));
      });
      ip(fmt::format("address add 10.78.{0}.1/24 dev camera{0}", machine));
      ip(fmt::format("link set camera{} up", machine));
    }
  }

  static void set_cable(int machine, bool plugged) {
    ip(fmt::format("link set port{} {}", machine, plugged ? "up" : "down"));
  }

 private:
  static Descriptor current() {
    return Descriptor(open("/proc/thread-self/ns/net", O_RDONLY | O_CLOEXEC));
  }
  static bool ip_works(const std::string& words) {
    return std::system(("PATH=$PATH:/usr/sbin ip " + words + " >/dev/null").c_str()) == 0;
  }
  static void ip(const std::string& words) {
    if (!ip_works(words)) throw std::runtime_error("failed: ip " + words);
  }

  static bool new_namespace() {
    const uid_t user = getuid();
    const gid_t group = getgid();
    if (unshare(CLONE_NEWNET) != 0) {
      if (unshare(CLONE_NEWUSER | CLONE_NEWNET) != 0) return false;
      std::ofstream("/proc/self/setgroups") << "deny";
      std::ofstream("/proc/self/uid_map") << fmt::format("0 {} 1", user);
      std::ofstream("/proc/self/gid_map") << fmt::format("0 {} 1", group);
    }
    std::ofstream("/proc/sys/net/ipv4/conf/all/route_localnet") << 1;
    std::ofstream("/proc/sys/net/ipv6/conf/default/disable_ipv6") << 1;  // it chatters
    return true;
  }

  void add(int machine) {
    if (!new_namespace()) throw std::runtime_error("no more network namespaces");
    machines_.push_back(current());
    ip("link set lo up");
    ip(fmt::format("link add name eth0 up type veth peer name port{} {}", machine, hub()));
    ip(fmt::format("address add {}/24 dev eth0", address(machine)));
    setns(machines_[0].get(), CLONE_NEWNET);
    ip(fmt::format("link set port{} master eth0 up", machine));
  }

  [[nodiscard]] std::string hub() const {
    return fmt::format("netns /proc/{}/fd/{}", getpid(), machines_[0].get());
  }

  Descriptor home_ = current();
  std::vector<Descriptor> machines_;
  bool real_ = false;
};

}  // namespace parvis::test
