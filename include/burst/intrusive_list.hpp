#pragma once

#include <boost/intrusive/list.hpp>

namespace burst {

// Workers allocate nothing, so their lists run through the objects. One hook per Tag.
template <class Tag>
using ListHook = boost::intrusive::list_base_hook<boost::intrusive::tag<Tag>>;

template <class T, class Tag>
using List = boost::intrusive::list<T, boost::intrusive::base_hook<ListHook<Tag>>>;

template <class Tag>
bool is_listed(const ListHook<Tag>& hook) noexcept {
  return hook.is_linked();
}

}  // namespace burst
