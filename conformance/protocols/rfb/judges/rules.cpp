#include "conformance/protocols/rfb/judges/rules.hpp"

namespace deskproto::rfb {

reports::Rule rule_of(RuleId rule) {
  using enum reports::Level;
  switch (rule) {
    case RuleId::update_on_request:
      return {"rfb.update.on-request", must, "rfbproto, Display Protocol",
              "An update is sent only in answer to a request."};
    case RuleId::fence_response:
      return {"rfb.fence.response", should, "rfbproto, ClientFence",
              "A fence request gets a response with the same 0 to 64 bytes."};
    case RuleId::layout:
      return {"rfb.resize.layout", must, "rfbproto, Screen Model and ExtendedDesktopSize",
              "Screens lie within the framebuffer, and their ids differ."};
    case RuleId::layout_without_pixels:
      return {"rfb.resize.without-pixels", must, "rfbproto, ExtendedDesktopSize Pseudo-encoding",
              "An update with ExtendedDesktopSize changes no pixels."};
    case RuleId::tight_width:
      return {"rfb.encoding.tight.width", must, "rfbproto, Tight Encoding",
              "No Tight rectangle is wider than 2048 pixels."};
    case RuleId::tight_unasked_jpeg:
      return {"rfb.encoding.tight.no-unasked-jpeg", must, "rfbproto, Tight Encoding",
              "Tight uses JPEG only if the client listed a quality level."};
    case RuleId::tight_jpeg_at_8_bits:
      return {"rfb.encoding.tight.no-jpeg-at-8-bits", must, "rfbproto, Tight Encoding",
              "Tight uses JPEG only at 16 or 32 bits a pixel."};
    case RuleId::tight_png_basic:
      return {"rfb.encoding.tight-png.no-basic", must, "rfbproto, Tight PNG Encoding",
              "TightPNG does not use BasicCompression."};
    case RuleId::viewer_version:
      return {"viewer.handshake.not-higher", should, "rfbproto, ProtocolVersion",
              "The viewer never asks for a higher version than the server's."};
    case RuleId::viewer_choice:
      return {"viewer.security.offered", must, "rfbproto, Security",
              "The viewer chooses one of the security types that were offered."};
    case RuleId::viewer_fence_response:
      return {"viewer.fence.unasked", must, "rfbproto, ClientFence",
              "A fence without the Request bit is the response to one of the server's."};
    case RuleId::viewer_fence_answer:
      return {"viewer.fence.response", should, "rfbproto, ClientFence",
              "A fence request gets a response with the same 0 to 64 bytes."};
    case RuleId::viewer_depth:
      return {"viewer.format.depth", should, "rfbproto, ServerInit",
              "The depth of a true-colour format is the count of its colour bits."};
    case RuleId::viewer_format_moment:
      return {"viewer.format.no-request-outstanding", must, "rfbproto, SetPixelFormat",
              "The format is not set while a request for an update is outstanding."};
    case RuleId::viewer_cut_text:
      return {"viewer.cut-text.line-ends", must, "rfbproto, ClientCutText",
              "In cut text, a line ends with LF alone."};
    case RuleId::viewer_layout:
      return {"viewer.resize.layout", must, "rfbproto, Screen Model and SetDesktopSize",
              "The screens that are asked for lie within the framebuffer, and their ids differ."};
  }
  return {};
}

}  // namespace deskproto::rfb
