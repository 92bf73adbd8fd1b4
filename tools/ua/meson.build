subdir('audio')
subdir('box')
subdir('recordings')

ua_agent_dependencies = [
  api_client, floor, msrp, ua_audio, dependency('boost'), dependency('threads')]
ua_agent = declare_dependency(
  dependencies: ua_agent_dependencies,
  link_with: static_library('ua_agent',
    'agent/agent.cpp', 'agent/enrolment.cpp', 'agent/floor_leg.cpp', 'agent/legs.cpp',
    'agent/loop.cpp', 'agent/playout.cpp', 'agent/rtp_sender.cpp', 'agent/selection.cpp',
    'agent/udp_socket.cpp', 'agent/wording.cpp', 'messages/deliveries.cpp',
    'messages/disposition.cpp', 'messages/inbox.cpp', 'messages/message.cpp',
    'messages/message_client.cpp', 'messages/outbox.cpp', 'messages/tcp_link.cpp',
    dependencies: ua_agent_dependencies))

burstua_sources = files(
  'box/box.cpp', 'box/caller.cpp', 'box/player.cpp', 'box/playlist.cpp',
  'crisis/announcer.cpp', 'crisis/audience.cpp', 'crisis/crisis.cpp',
  'handset/keyboard.cpp', 'handset/listener.cpp',
  'handset/mailbox.cpp', 'handset/talk.cpp', 'handset/turns.cpp', 'handset/voice.cpp', 'main.cpp')
burstua_dependencies = [ua_agent, ua_audio, ua_box, ua_recordings, dependency('CLI11')]
