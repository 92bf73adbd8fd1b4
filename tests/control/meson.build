control_tests = files(
  'api_test.cpp', 'churn_test.cpp', 'crisis_test.cpp', 'edit_test.cpp', 'large_body_test.cpp',
  'media_address_test.cpp', 'port_watch_test.cpp', 'ports_test.cpp', 'refusal_test.cpp',
  'rtcp_port_test.cpp', 'sdp_codec_test.cpp', 'sdp_invite_test.cpp', 'sdp_mcptt_test.cpp',
  'sdp_offer_test.cpp', 'signalling_test.cpp', 'store_test.cpp')
