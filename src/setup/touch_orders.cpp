#include "setup/setup_desk.hpp"
namespace parvis {
SetupOrders touch_orders() { return {}; }
nlohmann::json touch_json(TouchSession&) { return {}; }
}  // namespace parvis
