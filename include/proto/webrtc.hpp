#pragma once

// The wire formats that a WebRTC sender needs beside DTLS, SRTP and SCTP.

#include "proto/webrtc/data_channel.hpp"
#include "proto/webrtc/datagram.hpp"
#include "proto/webrtc/h264.hpp"
#include "proto/webrtc/rtcp.hpp"
#include "proto/webrtc/rtp.hpp"
#include "proto/webrtc/sdp.hpp"
#include "proto/webrtc/sdp_writer.hpp"
#include "proto/webrtc/signalling.hpp"
#include "proto/webrtc/stun.hpp"
#include "proto/webrtc/transport_feedback.hpp"
