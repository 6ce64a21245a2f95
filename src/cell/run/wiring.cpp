#include "cell/run/wiring.hpp"

#include "cell/calibrate/cell_views.hpp"
#include "cell/model/task_setup.hpp"
#include "tasks/order_task.hpp"

namespace parvis {

Controller make_controller(const Cell& cell, const StoredViews& views) {
  return {cell.models(), static_cast<int>(cell.cameras.size()), cell.control.guard,
          std::make_unique<OrderTask>(cell.model(), cell.control.follow.law.servo_gain,
                                      cell.control.slow_speed, cell.task->make_task(cell, views),
                                      cell.task->type.order)};
}

StoredViews views_in(const Cell& cell, const std::string& text) {
  const std::string name = cell.views_file.value_or("the calibration");
  return text.empty() ? StoredViews{} : select_views(cell, parse_views(text, name), name);
}

DetectorSelection detectors_for(const Cell& cell, const StoredViews& views) {
  DetectorSelection selection{.target = cell.task->type.looks, .tool = false};
  for (const StoredView& view : views.cameras) {
    selection.tool =
        selection.tool || !view.map;  // only views taught by the marker know where it is
    selection.sizes.push_back(view.size);
  }
  cell.task->adjust(cell, selection);
  return selection;
}

}  // namespace parvis
