// Stored items in the shape in which they are sent again, read a part at a time.
#pragma once

#include "tools/ua/agent/agent.hpp"
#include "tools/ua/box/store.hpp"
#include "tools/ua/messages/message.hpp"

namespace burst::ua {

// In order, without duplicates, and paced by the RTP timestamps, which count at `clock_rate`.
FrameSource replay_burst(const Store& store, ItemId id, unsigned clock_rate);

OutgoingMessage replay_message(const Store& store, const Item& item);

}  // namespace burst::ua
