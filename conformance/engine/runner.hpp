#pragma once

#include <functional>

#include "conformance/engine/selection.hpp"
#include "conformance/reports/report.hpp"

namespace deskproto::engine {

/// Adds to a failure what the engine cannot know: how to run it again, and where its capture is.
using Annotate = std::function<void(reports::Result&, const Case&, const Transcripts&)>;

/// Runs the selected cases, which are in running order, and keeps one fault from being reported as
/// many. Throws `Failure`, with nothing printed, if not even the first case can reach the peer.
ExitStatus run_cases(const Cases& cases, const Selection& selection, Run& run,
                     reports::Report& report, const Annotate& annotate);

}  // namespace deskproto::engine
