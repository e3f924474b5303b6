#pragma once

// As much of HTTP/1.1 as opens a WebSocket and serves a page.

#include "proto/http/head_parser.hpp"
#include "proto/http/head_writer.hpp"
#include "proto/http/url_text.hpp"
