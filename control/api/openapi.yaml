# The build turns this into the JSON that burstd serves, with the project's version.
# tests/e2e/test_openapi.py holds the daemon to it.
openapi: 3.1.0
info:
  title: Burstline
  version: unreleased
  description: >-
    The control API of a push-to-talk media relay. The caller chooses the names, so any request can
    be repeated. A change is answered once it is in force, and a refused request changes nothing.
    In a request, keywords may be in any letter case, and null stands for a field's default.
    Every GET also takes HEAD. An unknown path gets 404, and an unknown method 405 with Allow.
    In a cluster, any node answers for any session, and a new one goes to the least loaded node.
    The operations tagged `node` are about the node that is asked.
servers:
  - url: /
security:
  - token: []
  - {}
tags:
  - {name: sessions}
  - {name: members}
  - {name: sdp, description: Offer and answer (RFC 3264).}
  - {name: floors, description: A dispatcher's overrides.}
  - {name: crisis}
  - {name: diagnosis}
  - {name: node}
  - {name: cluster, description: These answer 404 outside a cluster.}

paths:
  /healthz:
    get:
      operationId: getHealth
      tags: [node]
      summary: Whether every worker turns
      security: []
      responses:
        "200":
          description: Healthy.
          content: {application/json: {schema: {$ref: "#/components/schemas/Probe"}}}
        <<: &any_request_errors
          "400": {$ref: "#/components/responses/Invalid"}
          "401": {$ref: "#/components/responses/Unauthorized"}
          "403": {$ref: "#/components/responses/Forbidden"}
          "413": {$ref: "#/components/responses/TooLarge"}
          "500": {$ref: "#/components/responses/InternalError"}
          "503": {$ref: "#/components/responses/Unavailable"}

  /readyz:
    get:
      operationId: getReadiness
      tags: [node]
      summary: Whether the node is healthy, has its link and is not draining
      description: In a cluster it must also be active and reach etcd.
      security: []
      responses:
        "200":
          description: Ready.
          content: {application/json: {schema: {$ref: "#/components/schemas/Probe"}}}
        <<: *any_request_errors

  /v1/openapi.json:
    get: &get_openapi
      operationId: getOpenApi
      tags: [node]
      summary: This document
      responses:
        "200":
          description: OpenAPI 3.1.
          content: {application/json: {schema: {type: object, required: [openapi, info, paths]}}}
        <<: *any_request_errors

  /openapi.json:
    get:
      <<: *get_openapi
      operationId: getOpenApiAtRoot

  /v1/events:
    get:
      operationId: followEvents
      tags: [node]
      summary: Follow what happens
      parameters:
        - name: Last-Event-ID
          in: header
          description: Resumes after this event. A `gap` event tells of any that are missing.
          schema: {type: integer, minimum: 0}
      responses:
        "200":
          description: >-
            Server-sent events without end. Each has an `id`, its type as `event`, and JSON of this
            schema as `data`.
          content: {text/event-stream: {schema: {$ref: "#/components/schemas/Event"}}}
        <<: *any_request_errors

  /v1/drain:
    post:
      operationId: drain
      tags: [node]
      summary: Refuse new sessions, and keep the present ones
      requestBody: {$ref: "#/components/requestBodies/Nothing"}
      responses:
        "200":
          description: Draining.
          content: {application/json: {schema: {$ref: "#/components/schemas/Drain"}}}
        <<: *any_request_errors
    delete:
      operationId: endDrain
      tags: [node]
      summary: Accept new sessions again
      responses:
        "204": {$ref: "#/components/responses/Done"}
        <<: *any_request_errors

  /v1/congestion:
    get:
      operationId: getCongestion
      tags: [node]
      summary: Read what is shed
      responses: &congestion_responses
        "200":
          description: What was ordered, and what the workers have detected.
          content:
            application/json:
              schema: {$ref: "#/components/schemas/Congestion", required: [detected]}
        <<: *any_request_errors
    put:
      operationId: putCongestion
      tags: [node]
      summary: Deny and revoke up to a priority
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/Congestion"}}}
      responses: *congestion_responses

  /v1/neighbours/{ip}:
    parameters:
      - name: ip
        in: path
        required: true
        description: An IPv4 or IPv6 address on the relay's link.
        schema: {type: string}
    get:
      operationId: getNeighbour
      tags: [node]
      summary: Read a static neighbour
      responses:
        "200": {$ref: "#/components/responses/Neighbour"}
        <<: &lookup_errors
          "404": {$ref: "#/components/responses/NotFound"}
          <<: *any_request_errors
    put:
      operationId: putNeighbour
      tags: [node]
      summary: Create (201) or replace (200) a static neighbour
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/Neighbour"}}}
      responses:
        "200": {$ref: "#/components/responses/Neighbour"}
        "201": {$ref: "#/components/responses/Neighbour"}
        <<: *any_request_errors
    delete:
      operationId: deleteNeighbour
      tags: [node]
      summary: Remove a static neighbour
      responses: &removal_responses
        "204": {$ref: "#/components/responses/Done"}
        <<: *lookup_errors

  /v1/cluster:
    get:
      operationId: getCluster
      tags: [cluster]
      summary: List the nodes
      responses:
        "200":
          description: The cluster as this node last heard of it.
          content: {application/json: {schema: {$ref: "#/components/schemas/Cluster"}}}
        <<: *lookup_errors

  /v1/cluster/handover:
    post:
      operationId: handOver
      tags: [cluster]
      summary: Give this node's media address and sessions to a standby
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/Handover"}}}
      responses:
        "200":
          description: The standby has taken over.
          content:
            application/json: {schema: {$ref: "#/components/schemas/Handover", required: [to]}}
        "409": {$ref: "#/components/responses/Conflict"}
        <<: *lookup_errors

  /v1/sessions:
    get:
      operationId: listSessions
      tags: [sessions]
      summary: List sessions by name
      description: Those of the whole cluster, or 503 if any node's are missing.
      parameters:
        - name: limit
          in: query
          schema: {type: integer, minimum: 1, maximum: 1000, default: 100}
        - name: after
          in: query
          description: The `next` of the page before.
          schema: {type: string}
        - name: local
          in: query
          description: Only this node's sessions.
          schema: {type: boolean, default: false}
      responses:
        "200":
          description: One page.
          content: {application/json: {schema: {$ref: "#/components/schemas/SessionPage"}}}
        <<: *any_request_errors

  /v1/sessions/{session}:
    parameters: &in_session
      - $ref: "#/components/parameters/session"
    get:
      operationId: getSession
      tags: [sessions]
      summary: Read a session
      responses:
        "200": {$ref: "#/components/responses/Session"}
        <<: *lookup_errors
    put:
      operationId: putSession
      tags: [sessions]
      summary: Create (201) or replace (200) a session
      requestBody: {$ref: "#/components/requestBodies/Session"}
      responses: &put_session_responses
        "200": {$ref: "#/components/responses/Session"}
        "201": {$ref: "#/components/responses/Session"}
        <<: &change_errors
          "409": {$ref: "#/components/responses/Conflict"}
          <<: *lookup_errors
    patch:
      operationId: patchSession
      tags: [sessions]
      summary: Change part of a session
      description: On a message stream, a `floor` of null means no floor here too.
      requestBody: {$ref: "#/components/requestBodies/MergePatch"}
      responses:
        "200": {$ref: "#/components/responses/Session"}
        <<: *change_errors
    delete:
      operationId: deleteSession
      tags: [sessions]
      summary: Release stage 2, and stage 1 if need be
      responses: *removal_responses

  /v1/sessions/{session}/open:
    parameters: *in_session
    post:
      operationId: openSession
      tags: [sessions]
      summary: Create a session (201), unless it exists (200)
      description: One that exists stays as it is, and the body is not read.
      requestBody: {$ref: "#/components/requestBodies/Session"}
      responses: *put_session_responses

  /v1/sessions/{session}/close:
    parameters: *in_session
    post:
      operationId: closeSession
      tags: [sessions]
      summary: Delete a session, unless it has members (409)
      requestBody: {$ref: "#/components/requestBodies/Nothing"}
      responses:
        "204": {$ref: "#/components/responses/Done"}
        <<: *change_errors

  /v1/sessions/{session}/stop:
    parameters: *in_session
    post:
      operationId: stopSession
      tags: [sessions]
      summary: Release stage 1, after which nothing is sent and nobody can join
      requestBody: {$ref: "#/components/requestBodies/Nothing"}
      responses:
        "200": {$ref: "#/components/responses/Session"}
        <<: *lookup_errors

  /v1/sessions/{session}/capture:
    parameters: *in_session
    get:
      operationId: captureSession
      tags: [diagnosis]
      summary: Capture a session's frames, until either bound is reached
      parameters:
        - name: seconds
          in: query
          schema: {type: integer, minimum: 1, maximum: 30, default: 5}
        - name: packets
          in: query
          schema: {type: integer, minimum: 1, maximum: 100000, default: 10000}
      responses:
        "200":
          description: A pcap file.
          content: {application/vnd.tcpdump.pcap: {}}
        <<: *change_errors

  /v1/sessions/{session}/members/{member}:
    parameters: &in_member
      - $ref: "#/components/parameters/session"
      - $ref: "#/components/parameters/member"
    get:
      operationId: getMember
      tags: [members]
      summary: Read a member
      responses:
        "200": {$ref: "#/components/responses/Member"}
        <<: *lookup_errors
    put:
      operationId: putMember
      tags: [members]
      summary: Create (201) or replace (200) a member
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/Member"}}}
      responses:
        "200": {$ref: "#/components/responses/Member"}
        "201": {$ref: "#/components/responses/Member"}
        <<: *change_errors
    patch:
      operationId: patchMember
      tags: [members]
      summary: Change part of a member
      requestBody: {$ref: "#/components/requestBodies/MergePatch"}
      responses:
        "200": {$ref: "#/components/responses/Member"}
        <<: *change_errors
    delete:
      operationId: deleteMember
      tags: [members]
      summary: Remove a member
      responses: *removal_responses

  /v1/sessions/{session}/members/{member}/leave:
    parameters: *in_member
    post:
      operationId: leave
      tags: [members]
      summary: Remove a member, for a client that cannot send DELETE
      requestBody: {$ref: "#/components/requestBodies/Nothing"}
      responses: *removal_responses

  /v1/sessions/{session}/members/{member}/offer:
    parameters: *in_member
    post:
      operationId: offer
      tags: [sdp]
      summary: Answer a client's offer, and create (201) or update (200) its member
      description: >-
        The query sets the member's fields of the same names. On a present member, those left out
        keep their values. An offer with no codec in common gets 409.
      parameters:
        - $ref: "#/components/parameters/uri"
        - $ref: "#/components/parameters/name"
        - $ref: "#/components/parameters/nick_name"
        - $ref: "#/components/parameters/anonymous_identity"
        - $ref: "#/components/parameters/ssrc"
        - $ref: "#/components/parameters/protocol"
        - $ref: "#/components/parameters/nat"
        - $ref: "#/components/parameters/hold"
        - $ref: "#/components/parameters/privacy"
        - $ref: "#/components/parameters/distinguished"
        - $ref: "#/components/parameters/crisis_entity"
        - $ref: "#/components/parameters/crisis_only"
        - $ref: "#/components/parameters/emergency"
        - $ref: "#/components/parameters/talks_by"
        - $ref: "#/components/parameters/public_address"
        - $ref: "#/components/parameters/max_priority"
        - $ref: "#/components/parameters/request"
        - $ref: "#/components/parameters/request_priority"
        - $ref: "#/components/parameters/taken_ack"
        - $ref: "#/components/parameters/final_report"
        - $ref: "#/components/parameters/progress_report"
      requestBody: {$ref: "#/components/requestBodies/Sdp"}
      responses:
        "200": {$ref: "#/components/responses/Sdp"}
        "201": {$ref: "#/components/responses/Sdp"}
        <<: *change_errors

  /v1/sessions/{session}/members/{member}/invite:
    parameters: *in_member
    post:
      operationId: invite
      tags: [sdp]
      summary: Make the relay's offer, for a newcomer or a present member
      description: Nothing changes until the answer. The invitation lasts 180 s.
      parameters:
        - $ref: "#/components/parameters/uri"
        - $ref: "#/components/parameters/name"
        - $ref: "#/components/parameters/nick_name"
        - $ref: "#/components/parameters/anonymous_identity"
        - $ref: "#/components/parameters/ssrc"
        - $ref: "#/components/parameters/protocol"
        - $ref: "#/components/parameters/nat"
        - $ref: "#/components/parameters/hold"
        - $ref: "#/components/parameters/privacy"
        - $ref: "#/components/parameters/distinguished"
        - $ref: "#/components/parameters/crisis_entity"
        - $ref: "#/components/parameters/crisis_only"
        - $ref: "#/components/parameters/emergency"
        - $ref: "#/components/parameters/talks_by"
        - $ref: "#/components/parameters/public_address"
        - $ref: "#/components/parameters/max_priority"
        - $ref: "#/components/parameters/request"
        - $ref: "#/components/parameters/request_priority"
        - $ref: "#/components/parameters/taken_ack"
        - $ref: "#/components/parameters/final_report"
        - $ref: "#/components/parameters/progress_report"
        - name: family
          in: query
          description: By default the member's, or else IPv4 if the relay has it.
          schema: {type: string, enum: [ipv4, ipv6]}
      requestBody: {$ref: "#/components/requestBodies/Nothing"}
      responses:
        "200": {$ref: "#/components/responses/Sdp"}
        <<: *change_errors
    delete:
      operationId: withdrawInvitation
      tags: [sdp]
      summary: Withdraw an invitation
      responses: *removal_responses

  /v1/sessions/{session}/members/{member}/answer:
    parameters: *in_member
    post:
      operationId: answer
      tags: [sdp]
      summary: Take the answer to an invitation, and create (201) or update (200) its member
      parameters:
        - $ref: "#/components/parameters/talks_by"
        - $ref: "#/components/parameters/nat"
        - $ref: "#/components/parameters/public_address"
      requestBody: {$ref: "#/components/requestBodies/Sdp"}
      responses:
        "200": {$ref: "#/components/responses/Member"}
        "201": {$ref: "#/components/responses/Member"}
        <<: *change_errors

  /v1/sessions/{session}/members/{member}/status:
    parameters: *in_member
    get:
      operationId: getMemberStatus
      tags: [diagnosis]
      summary: Read a member's addresses, counts and last drop
      responses:
        "200":
          description: As its worker sees it now.
          content: {application/json: {schema: {$ref: "#/components/schemas/MemberStatus"}}}
        <<: *lookup_errors

  /v1/sessions/{session}/floors/{floor}/grant:
    parameters: &in_floor
      - $ref: "#/components/parameters/session"
      - $ref: "#/components/parameters/floor"
    post:
      operationId: grantFloor
      tags: [floors]
      summary: Give the floor to a member, revoking any talker first
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/Grant"}}}
      responses: &override_responses
        "200":
          description: The floor afterwards.
          content: {application/json: {schema: {$ref: "#/components/schemas/FloorStatus"}}}
        "204":
          description: Done, but the floor has been removed since.
        <<: *change_errors

  /v1/sessions/{session}/floors/{floor}/revoke:
    parameters: *in_floor
    post:
      operationId: revokeFloor
      tags: [floors]
      summary: Take the floor from its talker
      requestBody: {$ref: "#/components/requestBodies/Nothing"}
      responses: *override_responses

  /v1/sessions/{session}/crisis:
    parameters: *in_session
    get:
      operationId: getCrisis
      tags: [crisis]
      summary: Read the state of the crisis
      responses:
        "200": {$ref: "#/components/responses/Crisis"}
        <<: *lookup_errors
    post:
      operationId: requestCrisis
      tags: [crisis]
      summary: Begin a crisis, unless there is one
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/CrisisRequest"}}}
      responses: &crisis_responses
        "200": {$ref: "#/components/responses/Crisis"}
        <<: *change_errors
    delete:
      operationId: endCrisis
      tags: [crisis]
      summary: End any crisis, as the operator
      responses: *removal_responses

  /v1/sessions/{session}/crisis/normal:
    parameters: *in_session
    post:
      operationId: requestNormal
      tags: [crisis]
      summary: Ask the entity for a return to normal control
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/NormalRequest"}}}
      responses: *crisis_responses

  /v1/sessions/{session}/crisis/normal/authorise:
    parameters: *in_session
    post:
      operationId: authoriseNormal
      tags: [crisis]
      summary: Authorise the return to normal control
      requestBody: {$ref: "#/components/requestBodies/Nothing"}
      responses: *crisis_responses

  /v1/sessions/{session}/crisis/normal/refuse:
    parameters: *in_session
    post:
      operationId: refuseNormal
      tags: [crisis]
      summary: Refuse the return to normal control
      requestBody: {$ref: "#/components/requestBodies/Nothing"}
      responses: *crisis_responses

components:
  securitySchemes:
    token:
      type: http
      scheme: bearer
      description: The content of `api.token_file`. Required if that is set.

  parameters:
    session: {name: session, in: path, required: true, schema: {$ref: "#/components/schemas/Name"}}
    member: {name: member, in: path, required: true, schema: {$ref: "#/components/schemas/Name"}}
    floor: {name: floor, in: path, required: true, schema: {$ref: "#/components/schemas/Name"}}
    uri:
      name: uri
      in: query
      description: Required of a newcomer.
      schema: {type: string, maxLength: 255}
    name: {name: name, in: query, schema: {type: string, maxLength: 255}}
    nick_name: {name: nick_name, in: query, schema: {type: string, maxLength: 255}}
    anonymous_identity:
      {name: anonymous_identity, in: query, schema: {type: string, maxLength: 255}}
    ssrc: {name: ssrc, in: query, schema: {$ref: "#/components/schemas/Ssrc"}}
    protocol:
      name: protocol
      in: query
      description: By default that of the offer's first floor line, and `mbcp` in an invitation.
      schema: {type: string, enum: [mbcp, tbcp, mcptt]}
    nat:
      name: nat
      in: query
      schema: {type: string, enum: ["off", port, latch, follow, asymmetric]}
    public_address:
      name: public_address
      in: query
      description: Empty takes it away from a present member.
      schema: {type: string}
    hold: {name: hold, in: query, schema: {type: boolean}}
    privacy: {name: privacy, in: query, schema: {type: boolean}}
    distinguished: {name: distinguished, in: query, schema: {type: boolean}}
    crisis_entity: {name: crisis_entity, in: query, schema: {type: boolean}}
    crisis_only: {name: crisis_only, in: query, schema: {type: boolean}}
    emergency: {name: emergency, in: query, schema: {type: boolean}}
    talks_by: {name: talks_by, in: query, schema: {type: string, enum: [floor, dtmf, voice]}}
    max_priority:
      name: max_priority
      in: query
      description: The most that the SDP can get. Without it, a client gets up to 2.
      schema: {type: integer, minimum: 0, maximum: 3}
    request:
      name: request
      in: query
      description: Asks for the floor on joining. False overrules the SDP's own request.
      schema: {type: boolean}
    request_priority:
      {name: request_priority, in: query, schema: {type: integer, minimum: 1, maximum: 3}}
    taken_ack: {name: taken_ack, in: query, schema: {type: boolean}}
    final_report: {name: final_report, in: query, schema: {type: boolean}}
    progress_report: {name: progress_report, in: query, schema: {type: boolean}}

  requestBodies:
    Nothing:
      description: No body, or an empty object.
      content: {application/json: {schema: {type: object, additionalProperties: false}}}
    Session:
      required: true
      content: {application/json: {schema: {$ref: "#/components/schemas/Session"}}}
    Sdp:
      required: true
      content: {application/sdp: {schema: {type: string, maxLength: 65536}}}
    MergePatch:
      required: true
      description: RFC 7396. What results from it must be a valid body for the PUT.
      content:
        application/merge-patch+json: {schema: {type: object}}
        application/json: {schema: {type: object}}

  responses:
    Done:
      description: Done.
    Session:
      description: The session, with its defaults filled in.
      content:
        application/json:
          schema:
            $ref: "#/components/schemas/Session"
            required: [ssrc, role, topology, scheme, streams, floors, members, status]
    Member:
      description: The member, with its defaults filled in.
      content:
        application/json:
          schema:
            $ref: "#/components/schemas/Member"
            required: [protocol, nat, hold, privacy, distinguished, streams, floors, relay]
    Sdp:
      description: The relay's side of the exchange.
      content: {application/sdp: {schema: {type: string, pattern: ^v=0}}}
    Crisis:
      description: The state of the crisis.
      content: {application/json: {schema: {$ref: "#/components/schemas/Crisis"}}}
    Neighbour:
      description: The static neighbour.
      content: {application/json: {schema: {$ref: "#/components/schemas/Neighbour"}}}
    Invalid:
      description: Bad syntax, an unknown field or parameter, or a bad value.
      content: &problem
        application/problem+json: {schema: {$ref: "#/components/schemas/Problem"}}
    Unauthorized:
      description: No valid token.
      headers: {WWW-Authenticate: {required: true, schema: {const: Bearer}}}
      content: *problem
    Forbidden:
      description: A web page made the request.
      content: *problem
    NotFound:
      description: There is no such session, member, floor, invitation or neighbour, or no cluster.
      content: *problem
    Conflict:
      description: The present state does not allow it.
      content: *problem
    TooLarge:
      description: The body is over `api.max_body_bytes`, or the headers are over 8 KiB.
      content: *problem
    InternalError:
      description: A fault in the relay.
      content: *problem
    Unavailable:
      description: >-
        Something is full, the node is draining, a probe fails, the change cannot be stored, or the
        session's node or etcd cannot be reached.
      content: *problem

  schemas:
    Name:
      type: string
      description: 1 to 128 bytes of UTF-8, without control characters or a space at either end.
      minLength: 1
      maxLength: 128
    Text: {type: string, maxLength: 255, description: Up to 255 bytes.}
    Address:
      type: string
      description: An IP address and a port.
      pattern: '^([0-9.]+|\[[0-9a-fA-F:.]+\]):[0-9]+$'
      examples: ["192.0.2.10:4000", "[2001:db8::10]:4000"]
    Ssrc: {type: integer, minimum: 0, maximum: 4294967295}
    Count: {type: integer, minimum: 0}
    PayloadType: {type: integer, minimum: 0, maximum: 127, not: {minimum: 64, maximum: 95}}
    MediaTypes:
      type: array
      description: Left out, any type is accepted.
      maxItems: 32
      items: {type: string, maxLength: 128}
      examples: [[text/plain, image/*]]

    Session:
      type: object
      description: "`{}` is one stream `audio` on one floor `main`."
      additionalProperties: false
      properties:
        ssrc:
          $ref: "#/components/schemas/Ssrc"
          description: The relay's, in floor messages. Random by default, unique and fixed.
        role: {type: string, enum: [controlling, participating], default: controlling}
        topology:
          {type: string, enum: [group, one_to_one, one_many_one, broadcast], default: group}
        member_timeout_s:
          type: integer
          description: A member that sends nothing for this long raises `member_silent`. 0 is off.
          minimum: 0
          maximum: 86400
          default: 0
        scheme:
          type: string
          description: "`serial` lets only one floor be held at a time."
          enum: [parallel, serial]
          default: parallel
        floor_order:
          type: array
          description: The order in which `serial` serves the queues.
          uniqueItems: true
          items: {$ref: "#/components/schemas/Name"}
        streams:
          type: object
          minProperties: 1
          maxProperties: 8
          additionalProperties:
            oneOf:
              - $ref: "#/components/schemas/RtpStream"
              - $ref: "#/components/schemas/MessageStream"
        floors:
          type: object
          minProperties: 1
          maxProperties: 4
          additionalProperties: {$ref: "#/components/schemas/Floor"}
        members:
          type: object
          description: In a PUT they replace all present ones. Left out, those stay.
          maxProperties: 10000
          additionalProperties: {$ref: "#/components/schemas/Member"}
        crisis: {$ref: "#/components/schemas/CrisisRequest", writeOnly: true}
        status: {$ref: "#/components/schemas/SessionStatus", readOnly: true}

    RtpStream:
      type: object
      additionalProperties: false
      properties:
        kind: {type: string, enum: [audio, video], default: audio}
        floor:
          type: [string, "null"]
          description: By default the only floor, or `main`. Null is no floor control.
        codecs:
          type: array
          description: By default one of the first offer. A PUT without it keeps the present ones.
          items: {$ref: "#/components/schemas/Codec"}
        dscp:
          type: integer
          description: By default 46 for audio and 34 for video.
          minimum: 0
          maximum: 63
        clock_rate:
          type: integer
          description: Converts reported jitter to time. By default that of the first codec.
          minimum: 1
          maximum: 1000000
        max_packets_per_s:
          type: integer
          description: Per member. By default 2000 for audio and 20000 for video; 0 is no limit.
          minimum: 0
          maximum: 100000000
        crisis_only: &crisis_only
          type: boolean
          description: It is removed when the crisis ends.
          default: false

    MessageStream:
      type: object
      additionalProperties: false
      required: [kind]
      properties:
        kind: {type: string, enum: [message]}
        floor:
          type: [string, "null"]
          description: By default the only floor, or `main`. Null is no floor.
        accept_types: {$ref: "#/components/schemas/MediaTypes"}
        crisis_only: *crisis_only

    Codec:
      type: object
      additionalProperties: false
      required: [payload_type, encoding]
      properties:
        payload_type: {$ref: "#/components/schemas/PayloadType"}
        encoding: {type: string, maxLength: 64, examples: [AMR-WB/16000, opus/48000/2]}
        fmtp: {type: string, maxLength: 1024, examples: [octet-align=1]}

    Floor:
      type: object
      additionalProperties: false
      properties:
        timers_ms: {$ref: "#/components/schemas/Timers"}
        on_inactivity:
          type: string
          description: What T4 does.
          enum: [stay, release_floor, release_session]
          default: stay
        queue_limit: {type: integer, minimum: 0, maximum: 10000, default: 10000}
        allow_alone: {type: boolean, default: false, description: Lets the only member talk.}
        unconfirmed_start:
          type: boolean
          description: Buffers a talker until the first listener comes.
          default: false
        buffer_packets: {type: integer, minimum: 1, maximum: 2048, default: 500}
        participant_count:
          type: boolean
          description: Puts the count in Granted and Taken.
          default: false
        revoke_phrase: {type: boolean, default: false, description: Adds a phrase to Revoke.}
        alert_margin_s:
          type: integer
          description: A PoC 2 field, which 0 leaves out.
          minimum: 0
          maximum: 65535
          default: 0
        media_lifetime_s:
          type: integer
          description: A PoC 2 field, which 0 leaves out.
          minimum: 0
          maximum: 4294967295
          default: 0
        crisis_only: *crisis_only

    Timers:
      type: object
      description: 0 is off, except that a `t3` of 0 ends the burst at once.
      additionalProperties: false
      properties:
        t1:
          <<: &period {type: integer, minimum: 0, maximum: 64800000}
          default: 4000
          description: The burst ends after this long without media.
        t2: {<<: *period, default: 30000, description: Talk time.}
        t3: {<<: *period, default: 3000, description: Grace after a Revoke.}
        t4: {<<: *period, default: 30000, description: Idle time before `floor_inactive`.}
        t7: {<<: *period, default: 1000, description: The unit of the repeats of Idle.}
        t8: {<<: *period, minimum: 1, default: 1000, description: Between Revokes.}
        t9: {<<: *period, default: 5000, description: The wait after talking too long.}
        t15: {<<: *period, default: 1000, description: Between repeats of what wants an Ack.}
        t18: {<<: *period, description: Floor time with messages. By default as `t2`.}
        t19: {<<: *period, description: The wait for a first message. By default as `t1`.}
        t20: {<<: *period, default: 1000, description: Between repeats of a queued Granted.}
        first_listener: {<<: *period, minimum: 1, default: 10000, description: The wait for one.}
        silence:
          {<<: *period, minimum: 1, default: 800, description: Releases one who talks by voice.}

    Member:
      type: object
      description: It needs at least one stream or floor, unless SDP made it.
      additionalProperties: false
      required: [uri]
      properties:
        uri: {$ref: "#/components/schemas/Text", examples: ["sip:alice@example.com"]}
        name: {$ref: "#/components/schemas/Text"}
        ssrc: {$ref: "#/components/schemas/Ssrc", description: Learned by default.}
        protocol: {type: string, enum: [mbcp, tbcp, mcptt], default: mbcp}
        nat:
          type: string
          description: >-
            `port` learns the port. `latch` learns the address too, and needs `ssrc`. `follow`
            learns the port, and again when the member moves. `asymmetric` learns where it sends
            from, and goes on sending to the signalled port.
          enum: ["off", port, latch, follow, asymmetric]
          default: "off"
        public_address:
          type: string
          description: The IP address that its packets come from, in place of the signalled one.
          examples: [198.51.100.7]
        hold: {type: boolean, default: false, description: Stops media and messages to it.}
        privacy: {type: boolean, default: false, description: Hides its URI and name.}
        nick_name:
          $ref: "#/components/schemas/Text"
          description: Shown in Taken in place of `name`, even with `privacy`.
        anonymous_identity: {$ref: "#/components/schemas/Text", description: Shown with `privacy`.}
        distinguished:
          type: boolean
          description: The centre of `one_many_one`, or the talker of `broadcast`.
          default: false
        emergency:
          type: boolean
          description: False ignores its emergency and imminent peril indicators.
          default: true
        talks_by:
          type: string
          description: How it asks for the floor. A reply has the way that is in effect.
          enum: [floor, dtmf, voice]
          default: floor
        max_priority:
          type: integer
          description: On floors for which it has no address. By default 1.
          minimum: 0
          maximum: 3
        crisis_entity: {type: boolean, default: false, description: It handles the crisis.}
        crisis_only: *crisis_only
        pre_established: {$ref: "#/components/schemas/PreEstablished"}
        streams:
          type: object
          additionalProperties:
            oneOf:
              - $ref: "#/components/schemas/RtpEnd"
              - $ref: "#/components/schemas/MessageEnd"
        floors:
          type: object
          additionalProperties: {$ref: "#/components/schemas/FloorEnd"}
        sdp: {$ref: "#/components/schemas/Dialog"}
        relay: {$ref: "#/components/schemas/RelayEnds", readOnly: true}

    RtpEnd:
      type: object
      additionalProperties: false
      required: [address]
      properties:
        address: {$ref: "#/components/schemas/Address"}
        ssrc: {$ref: "#/components/schemas/Ssrc", description: By default the member's.}
        rtcp_port: {type: integer, minimum: 1, maximum: 65535, description: By default the next.}
        rtcp_mux: {type: boolean, default: false}
        hold: {type: boolean, default: false, description: Stops this stream to the member.}
        payload_types:
          type: object
          description: The member's numbers, by the session's. It sends and hears only these.
          propertyNames: {pattern: "^[0-9]+$"}
          additionalProperties: {$ref: "#/components/schemas/PayloadType"}
          examples: [{"97": 104}]
        dtmf_payload_type:
          $ref: "#/components/schemas/PayloadType"
          description: Of its telephone events. By default as in the session's codecs, or 101.
        audio_level_id:
          type: integer
          description: Of the audio-level header extension in its packets.
          minimum: 1
          maximum: 255
        key_frame_request:
          type: string
          description: The only kind of request for a key frame that it takes. By default either.
          enum: [pli, fir]

    MessageEnd:
      type: object
      additionalProperties: false
      required: [path]
      properties:
        path: {type: string, maxLength: 1024, examples: ["msrp://192.0.2.10:2855/s1;tcp"]}
        max_size: {$ref: "#/components/schemas/Count", description: The largest message in bytes.}
        accept_types: {$ref: "#/components/schemas/MediaTypes"}
        final_report: {type: boolean, default: false}
        progress_report: {type: boolean, default: false}
        hold: {type: boolean, default: false, description: Stops this stream to the member.}

    FloorEnd:
      type: object
      additionalProperties: false
      required: [address]
      properties:
        address: {$ref: "#/components/schemas/Address"}
        max_priority:
          type: integer
          description: 0 is listen-only, 1 normal, 2 high and 3 pre-emptive.
          minimum: 0
          maximum: 3
          default: 1
        queuing: {type: boolean, default: false, description: Waits for a held floor.}
        timestamps: {type: boolean, default: false, description: Is queued by its timestamps.}
        request:
          type: boolean
          description: Asks for the floor on joining, or when it turns true.
          default: false
        request_priority: {type: integer, minimum: 1, maximum: 3, default: 1}
        taken_ack: {type: boolean, default: false, description: Taken asks it for an Ack.}
        local_grant: {type: boolean, default: false, description: Local Granted Mode; only `mbcp`.}
        preload: {type: boolean, default: false, description: May fill the buffer; only `mbcp`.}
        mc_priority:
          type: integer
          description: The highest number of an MCPTT member, with which it reaches `max_priority`.
          minimum: 0
          maximum: 255
        ssrc:
          $ref: "#/components/schemas/Ssrc"
          description: In the member's floor messages, where that is not the SSRC of its audio.
        relay_ssrc:
          $ref: "#/components/schemas/Ssrc"
          description: In the relay's floor messages to an MCPTT member. By default the session's.
        floor_control:
          type: boolean
          description: >-
            False is a call without floor control. Only Connect and Disconnect then go to the
            address.
          default: true

    PreEstablished:
      type: object
      description: The member is sent Connect and Disconnect. It needs a floor.
      additionalProperties: false
      required: [session_identity]
      properties:
        session_identity: {$ref: "#/components/schemas/Text"}
        inviter_uri: {$ref: "#/components/schemas/Text"}
        inviter_name: {$ref: "#/components/schemas/Text"}
        group_uri: {$ref: "#/components/schemas/Text"}
        group_name: {$ref: "#/components/schemas/Text"}
        session_type:
          type: string
          enum: [none, one_to_one, ad_hoc, pre_arranged, chat]
          default: none
        manual_answer_override: {type: boolean, default: false}

    Dialog:
      type: object
      description: What the relay remembers of the last SDP exchange. Callers need not touch it.
      additionalProperties: false
      required: [lines]
      properties:
        id: {$ref: "#/components/schemas/Count", description: Of the relay's `o=` line.}
        version: {$ref: "#/components/schemas/Count", description: Of the relay's `o=` line.}
        digest: {$ref: "#/components/schemas/Count", description: Tells whether the SDP changes.}
        max_priority: {type: integer, minimum: 0, maximum: 3}
        holds: {type: boolean}
        client_version: {$ref: "#/components/schemas/Count", description: Of its own `o=` line.}
        lines: {type: array, maxItems: 32, items: {$ref: "#/components/schemas/DialogLine"}}
    DialogLine:
      type: object
      additionalProperties: false
      properties:
        media: {type: string}
        transport: {type: string}
        format: {type: string}
        name: {type: string, description: Its stream or floor.}
        label: {type: string}
        floor_id: {type: string}
        priority: {type: integer, minimum: 0, maximum: 3}
        port: {type: integer, minimum: 0, maximum: 65535}
        sends_session_types: {type: boolean}
        codec: {$ref: "#/components/schemas/CodecTerms"}
    CodecTerms:
      type: object
      additionalProperties: false
      required: [payload_type]
      properties:
        payload_type: {$ref: "#/components/schemas/PayloadType", description: The session's number.}
        decodes: {type: string, description: The limits in its own fmtp.}
        sends: {type: string, description: The limits in the fmtp that it was given.}
        max_ptime: {type: integer, minimum: 0, maximum: 65535}
        ptime: {type: integer, minimum: 0, maximum: 65535}

    RelayEnds:
      type: object
      description: Where the member must send. Ignored in a request.
      additionalProperties: false
      required: [streams, floors]
      properties:
        notice: {type: string, description: Why `talks_by` is not what was asked for.}
        streams:
          type: object
          additionalProperties:
            oneOf:
              - $ref: "#/components/schemas/RelayAddress"
              - $ref: "#/components/schemas/RelayPath"
        floors:
          type: object
          additionalProperties: {$ref: "#/components/schemas/RelayAddress"}
    RelayAddress:
      type: object
      additionalProperties: false
      required: [address]
      properties:
        address: {$ref: "#/components/schemas/Address"}
    RelayPath:
      type: object
      additionalProperties: false
      required: [path]
      properties:
        path: {type: string, description: An MSRP URI.}

    SessionStatus:
      type: object
      description: Ignored in a request.
      additionalProperties: false
      required: [worker, stopped, floors]
      properties:
        node: {type: string, description: The node that has the session. Only in a cluster.}
        worker: {$ref: "#/components/schemas/Count"}
        stopped: {type: boolean}
        crisis: {$ref: "#/components/schemas/Crisis"}
        floors:
          type: object
          description: Empty in a participating session.
          additionalProperties: {$ref: "#/components/schemas/FloorStatus"}

    FloorStatus:
      type: object
      additionalProperties: false
      required: [state, talker, queue]
      properties:
        state: {type: string, enum: [idle, taken, pending_release, pending_revoke, releasing]}
        talker: {type: [string, "null"]}
        queue: {type: array, items: {type: string}}

    SessionPage:
      type: object
      additionalProperties: false
      required: [sessions, next, total]
      properties:
        sessions: {type: array, items: {$ref: "#/components/schemas/SessionSummary"}}
        next: {type: [string, "null"], description: Null on the last page.}
        total: {$ref: "#/components/schemas/Count"}
    SessionSummary:
      type: object
      additionalProperties: false
      required: [id, ssrc, members, worker, stopped, crisis]
      properties:
        id: {$ref: "#/components/schemas/Name"}
        node: {type: string, description: The node that has the session. Only in a cluster.}
        ssrc: {$ref: "#/components/schemas/Ssrc"}
        members: {$ref: "#/components/schemas/Count"}
        worker: {$ref: "#/components/schemas/Count"}
        stopped: {type: boolean}
        crisis: {type: boolean}

    MemberStatus:
      type: object
      additionalProperties: false
      required: [talks_by, last_heard, hold, streams, floors]
      properties:
        last_heard:
          type: [string, "null"]
          format: date-time
          description: Its last packet on any RTP, RTCP or floor port.
        talks_by: {type: string, enum: [floor, dtmf, voice], description: The way in effect.}
        hold: {type: boolean}
        streams: {type: object, additionalProperties: {$ref: "#/components/schemas/RtpEndStatus"}}
        floors: {type: object, additionalProperties: {$ref: "#/components/schemas/FloorEndStatus"}}
    FloorEndStatus:
      type: object
      additionalProperties: false
      required: [source, awaits_first_packet, next_hop, in, out, dropped, last_drop]
      properties: &end_status
        source: {$ref: "#/components/schemas/Address", description: Signalled or learned.}
        awaits_first_packet: {type: boolean}
        next_hop: {type: string, enum: [resolving, known, failed]}
        path_mtu:
          type: [integer, "null"]
          description: What routers have reported for the way to it, or null for the link's MTU.
        in: {$ref: "#/components/schemas/Count"}
        out: {$ref: "#/components/schemas/Count"}
        dropped: {$ref: "#/components/schemas/Count"}
        last_drop: {type: [string, "null"], description: A `reason` of `burstd_drops_total`.}
    RtpEndStatus:
      type: object
      description: Loss and jitter are those of the member's last RTCP report, if it sent one.
      additionalProperties: false
      required: [source, rtcp_source, awaits_first_packet, next_hop, in, out, dropped, last_drop]
      properties:
        <<: *end_status
        rtcp_source: {$ref: "#/components/schemas/Address"}
        loss: {type: number, minimum: 0, maximum: 1}
        packets_lost: {type: integer}
        jitter_ms: {type: number, minimum: 0}

    Grant:
      type: object
      additionalProperties: false
      required: [member]
      properties:
        member: {$ref: "#/components/schemas/Name"}

    CrisisRequest:
      type: object
      additionalProperties: false
      required: [requested_by]
      properties:
        requested_by: {$ref: "#/components/schemas/Name"}
        timeout_ms: {<<: *period, minimum: 1, default: 30000, description: For each step.}
    NormalRequest:
      type: object
      additionalProperties: false
      required: [requested_by]
      properties:
        requested_by: {$ref: "#/components/schemas/Name"}
    Crisis:
      type: object
      additionalProperties: false
      required: [state, requested_by, entity, normal_requested_by, normal_authorised]
      properties:
        state: {type: string, enum: [none, inviting, active]}
        requested_by: {type: [string, "null"]}
        entity: {type: [string, "null"]}
        normal_requested_by: {type: [string, "null"]}
        normal_authorised: {type: boolean}

    Probe:
      type: object
      additionalProperties: false
      required: [status]
      properties:
        status: {type: string, enum: [ok, ready]}
    Drain:
      type: object
      additionalProperties: false
      required: [draining, sessions]
      properties:
        draining: {type: boolean}
        sessions: {$ref: "#/components/schemas/Count", description: How many remain.}
    Congestion:
      type: object
      additionalProperties: false
      required: [shed]
      properties:
        shed: {type: string, enum: [none, normal, high]}
        detected: {type: string, enum: [none, normal, high], readOnly: true}
    Neighbour:
      type: object
      additionalProperties: false
      required: [mac]
      properties:
        mac: {type: string, examples: ["02:00:00:00:00:09"]}

    Cluster:
      type: object
      additionalProperties: false
      required: [node, etcd_reachable, nodes, vacant]
      properties:
        node: {type: string, description: The node that answers.}
        etcd_reachable: {type: boolean, description: Without etcd the rest may be stale.}
        nodes: {type: array, items: {$ref: "#/components/schemas/ClusterNode"}}
        vacant:
          type: array
          description: Media addresses that no node holds.
          items: {type: string}
    ClusterNode:
      type: object
      additionalProperties: false
      required: [
        name, role, api_url, media_address, sessions, members, sessions_max, members_max, draining,
        fit]
      properties:
        name: {type: string}
        role: {type: string, enum: [joining, standby, loading, active, handing_over]}
        api_url: {type: string}
        media_address: {type: [string, "null"], description: Null on a standby.}
        sessions: {$ref: "#/components/schemas/Count"}
        members: {$ref: "#/components/schemas/Count"}
        sessions_max: {$ref: "#/components/schemas/Count"}
        members_max: {$ref: "#/components/schemas/Count"}
        draining: {type: boolean}
        fit: {type: boolean, description: Its link is up and its workers turn.}
    Handover:
      type: object
      additionalProperties: false
      properties:
        to: {type: string, maxLength: 255, description: A standby's name. By default any standby.}
    Problem:
      type: object
      description: RFC 9457.
      additionalProperties: false
      required: [type, title, status, detail]
      properties:
        type: {type: string, enum: ["about:blank"]}
        title: {type: string}
        status: {type: integer, minimum: 400, maximum: 599}
        detail: {type: string, description: Names the field and the cause.}

    Event:
      type: object
      additionalProperties: false
      required: [type, time]
      properties:
        type:
          type: string
          description: After a `gap`, read the sessions again.
          enum: [
            session_created, session_updated, session_stopped, session_deleted,
            member_joined, member_updated, member_left, member_silent, member_heard,
            member_connected, member_not_connected, member_disconnected,
            floor_granted, floor_denied, floor_queued, floor_dequeued, floor_acknowledged,
            floor_buffering, floor_playout, floor_release_pending, floor_revoked,
            floor_burst_ended, floor_idle, floor_media_refused, floor_inactive, floor_releasing,
            crisis_requested, crisis_started, crisis_normal_requested, crisis_normal_authorised,
            crisis_normal_refused, crisis_unanswered, crisis_ended,
            node_draining, node_accepting, node_congested, node_relieved, node_restarted,
            node_took_over, node_replaced, node_handed_over, store_failing, store_recovered,
            etcd_unreachable, etcd_reachable,
            link_down, link_up, port_stalled, port_recovered, port_restarted, gap]
        time: {type: string, format: date-time}
        session: {$ref: "#/components/schemas/Name"}
        floor: {$ref: "#/components/schemas/Name"}
        member: {$ref: "#/components/schemas/Name"}
        cause:
          type: string
          enum: [
            request, queue, dispatcher, release, left, end_of_media, too_long, grace_over,
            pre_empted, only_participant, taken, queue_full, retry_after, listen_only,
            no_permission, congestion, inactivity, stopped, first_listener, no_message,
            occupied_too_long, reset, stalled,
            voice_undetectable, acknowledged, busy, refused, no_answer, replaced,
            entity, new_request, new_entity, invitation, normal_request, normal, entity_left,
            operator, transmit_drops, failure, order]
        missed: {type: integer, minimum: 1, description: "The size of a `gap`, if it is known."}
