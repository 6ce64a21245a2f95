#include "sim/physics.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "core/ensure.hpp"
#include "parvis/core/error.hpp"

namespace parvis {
namespace {

// Loops and joint stops are as stiff as the step allows: MuJoCo wants a time constant of two steps.
std::string world_xml(std::span<const SimBody> robots, std::string bodies) {
  std::string loops;
  for (const SimBody& robot : robots) {
    bodies += robot.bodies;
    for (const SimBody::Loop& loop : robot.loops) {
      loops += fmt::format(R"(<connect name="{0}" body1="{0}" body2="{1}" anchor="{2} 0 0"/>)",
                           loop.link, robot.platform, loop.length);
    }
  }
  // Only an actor brings geoms. A contact takes up to four rows.
  const int contacts = bodies.find("<geom") == std::string::npos ? 1 : 24;
  const int rows = 40 * static_cast<int>(robots.size()) + 4 * contacts;
  return fmt::format(R"(<mujoco>
  <compiler angle="radian"/>
  <option timestep="{0}" jacobian="dense" cone="elliptic" impratio="10"/>
  <size njmax="{4}" nconmax="{5}" nstack="{6}"/>
  <default>
    <equality solref="{1} 1" solimp="0.999 0.999 0.0001"/>
    <joint solreflimit="{1} 1" solimplimit="0.99 0.99 0.0001" solreffriction="{1} 1"/>
  </default>
  <worldbody>{2}</worldbody>
  <equality>{3}</equality>
</mujoco>)",
                     Physics::kMaxStep, 2 * Physics::kMaxStep, bodies, loops, rows, contacts,
                     1000 * rows);
}

mjModel* compile(const std::string& xml) {
  // By default MuJoCo prints its warnings and logs them to a file in the current folder.
  if (mju_user_warning == nullptr) mju_user_warning = [](const char*) {};

  constexpr const char* kName = "rig.xml";
  const auto files = std::make_unique<mjVFS>();
  mj_defaultVFS(files.get());
#if mjVERSION_HEADER >= 320
  ensure(mj_addBufferVFS(files.get(), kName, xml.data(), static_cast<int>(xml.size())) == 0);
#else
  ensure(mj_makeEmptyFileVFS(files.get(), kName, static_cast<int>(xml.size())) == 0);
  std::ranges::copy(xml, static_cast<char*>(files->filedata[0]));
#endif
  std::array<char, 1000> problem{};
  mjModel* model = mj_loadXML(kName, files.get(), problem.data(), problem.size());
  mj_deleteVFS(files.get());
  if (model == nullptr) {
    throw InputError(fmt::format("the simulator cannot build this robot: {}", problem.data()));
  }
  return model;
}

}  // namespace

Physics::Physics(std::span<const SimBody> robots, const std::string& bodies)
    : model_(compile(world_xml(robots, bodies)), mj_deleteModel),
      data_(mj_makeData(model_.get()), mj_deleteData) {
  mju_copy3(model_->opt.gravity, robots.front().gravity.data());
  for (const SimBody& robot : robots) {
    // The compiler joins the bodies wherever they happen to lie, so the platform's side is set
    // here.
    for (const SimBody::Loop& loop : robot.loops) {
      mjtNum* anchors = model_->eq_data + mjNEQDATA * id(mjOBJ_EQUALITY, loop.link);
      mju_copy3(anchors + 3, loop.p_TA.data());
    }
    for (const auto& [joint, value] : robot.start) data_->qpos[position_index(joint)] = value;
  }
  refresh();
}

void Physics::refresh() { mj_step1(model_.get(), data_.get()); }

void Physics::step(double seconds) {
  model_->opt.timestep = seconds;
  mj_step2(model_.get(), data_.get());
  model_->opt.timestep = kMaxStep;
  refresh();
}

bool Physics::diverged() const noexcept {
  return std::ranges::any_of(data_->warning, [](const mjWarningStat& w) { return w.number > 0; });
}

int Physics::id(mjtObj type, const std::string& name) const {
  const int found = mj_name2id(model_.get(), type, name.c_str());
  ensure(found >= 0);
  return found;
}

int Physics::body(const std::string& name) const { return id(mjOBJ_BODY, name); }

int Physics::position_index(const std::string& joint) const {
  return model_->jnt_qposadr[id(mjOBJ_JOINT, joint)];
}

int Physics::velocity_index(const std::string& joint) const {
  return model_->jnt_dofadr[id(mjOBJ_JOINT, joint)];
}

}  // namespace parvis
