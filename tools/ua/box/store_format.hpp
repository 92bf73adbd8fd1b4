// Stores outlive releases: any change here needs a new version, a migration and a new fixture.
#pragma once

#include "control/store/versioned_database.hpp"

namespace burst::ua {

inline constexpr DatabaseFormat box_store_format{.name = "PoC Box store",
                                                 .application_id = 0x42'6c'42'78,  // "BlBx"
                                                 .version = 1,
                                                 .schema = R"(
CREATE TABLE items (
  id           INTEGER PRIMARY KEY AUTOINCREMENT,
  kind         TEXT NOT NULL CHECK (kind IN ('burst', 'message')),
  session      TEXT NOT NULL,
  stream       TEXT NOT NULL,
  sender_uri   TEXT NOT NULL,
  sender_name  TEXT NOT NULL,
  lifetime_s   INTEGER,
  started_us   INTEGER NOT NULL,
  ended_us     INTEGER NOT NULL,
  complete     INTEGER NOT NULL,
  packets      INTEGER NOT NULL,
  bytes        INTEGER NOT NULL,
  encoding     TEXT NOT NULL,
  clock_rate   INTEGER NOT NULL,
  channels     INTEGER NOT NULL,
  fmtp         TEXT NOT NULL,
  content_type TEXT NOT NULL,
  file_name    TEXT NOT NULL,
  expires_us   INTEGER AS (started_us + lifetime_s * 1000000)
) STRICT;
CREATE INDEX items_by_expiry ON items (expires_us) WHERE expires_us IS NOT NULL;

CREATE TABLE parts (
  number     INTEGER PRIMARY KEY,
  item       INTEGER NOT NULL REFERENCES items ON DELETE CASCADE,
  arrived_us INTEGER NOT NULL,
  bytes      BLOB NOT NULL
) STRICT;
CREATE INDEX parts_by_item ON parts (item);
)"};

}  // namespace burst::ua
