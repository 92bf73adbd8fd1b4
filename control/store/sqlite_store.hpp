#pragma once

#include <memory>

#include "control/store/store.hpp"

namespace burst::control {

// One node's sessions in a file. A thread of its own commits, as one transaction, all the writes
// that arrived during the commit before.
class SqliteStore final : public Store {
 public:
  // Throws DatabaseError, and then leaves the file as it was.
  SqliteStore(const std::string& path, Post post);
  ~SqliteStore() override;

  // What the file held when it was opened.
  StoredState take_state();

  void write(StoreWrite write, Done done) override;

 private:
  class Writer;
  std::unique_ptr<Writer> writer_;
};

}  // namespace burst::control
