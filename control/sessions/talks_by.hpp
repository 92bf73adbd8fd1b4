// What a worker needs to take a member's keys or speech for its talk button.
#pragma once

#include "control/sessions/spec.hpp"
#include "dataplane/relay/ptt_detector.hpp"

namespace burst::control {

// A member who is to talk by voice talks by DTMF if this codec of its audio has no way to tell
// speech from silence. Otherwise null.
const Codec* codec_that_hides_speech(const MemberSpec& member, const SessionSpec& session);

floor::TalksBy talks_by_in_effect(const MemberSpec& member, const SessionSpec& session);

relay::PttSettings ptt_settings_of(const MemberSpec& member, const StreamEnd& end,
                                   const SessionSpec& session);

}  // namespace burst::control
