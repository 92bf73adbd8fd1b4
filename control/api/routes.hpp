#pragma once

#include "control/api/call.hpp"

namespace burst::control {

// Finds the request's route and runs it. Throws Refusal.
void dispatch(Node& node, const Probes& probes, const Request& request, const Reply& reply);

namespace route {

void health(const Call& call);
void readiness(const Call& call);
void events(const Call& call);
void drain(const Call& call);
void end_drain(const Call& call);
void get_congestion(const Call& call);
void put_congestion(const Call& call);

void get_neighbour(const Call& call);
void put_neighbour(const Call& call);
void delete_neighbour(const Call& call);

// How many sessions the caller wants on a page.
std::uint64_t page_size(const Call& call);
void list_sessions(const Call& call);
void get_session(const Call& call);
void put_session(const Call& call);
void patch_session(const Call& call);
void stop_session(const Call& call);
void delete_session(const Call& call);

void get_member(const Call& call);
void put_member(const Call& call);
void patch_member(const Call& call);
void delete_member(const Call& call);

void offer(const Call& call);
void invite(const Call& call);
void withdraw_invitation(const Call& call);
void answer(const Call& call);

void grant(const Call& call);
void revoke(const Call& call);

void get_crisis(const Call& call);
void request_crisis(const Call& call);
void end_crisis(const Call& call);
void request_normal(const Call& call);
void authorise_normal(const Call& call);
void refuse_normal(const Call& call);

void get_member_status(const Call& call);
void capture(const Call& call);

void open_session(const Call& call);
void close_session(const Call& call);
void leave(const Call& call);

void get_cluster(const Call& call);
void hand_over(const Call& call);

void get_openapi(const Call& call);

}  // namespace route
}  // namespace burst::control
