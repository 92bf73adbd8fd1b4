#pragma once

#include "control/api/http.hpp"
#include "control/events.hpp"

namespace burst::control {

// Server-sent events: from now on, or from after the request's Last-Event-ID.
Response event_feed(const EventLog& log, const Request& request);

}  // namespace burst::control
