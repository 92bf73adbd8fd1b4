subdir('audio')
subdir('box')
subdir('recordings')

ua_agent_dependencies = [
  api_client, floor, msrp, ua_audio, dependency('boost'), dependency('threads')]
ua_agent = declare_dependency(
  dependencies: ua_agent_dependencies,
  link_with: static_library('ua_agent',
    'agent/agent.cpp', 'agent/enrolment.cpp', 'agent/floor_leg.cpp', 'agent/legs.cpp',
    'agent/loop.cpp', 'agent/rtp_sender.cpp', 'agent/udp_socket.cpp', 'agent/wording.cpp',
    'messages/disposition.cpp', 'messages/inbox.cpp', 'messages/message.cpp',
    'messages/message_client.cpp', 'messages/outbox.cpp', 'messages/tcp_link.cpp',
    dependencies: ua_agent_dependencies))

burstua_sources = files(
  'handset/keyboard.cpp', 'handset/listener.cpp', 'handset/mailbox.cpp', 'handset/talk.cpp',
  'handset/turns.cpp', 'handset/voice.cpp', 'main.cpp')
burstua_dependencies = [ua_agent, ua_audio, dependency('CLI11')]
burstua_sources += ua_box_sources
burstua_dependencies += ua_box
burstua_dependencies += ua_recordings
burstua_sources += files('crisis/announcer.cpp', 'crisis/crisis.cpp')
