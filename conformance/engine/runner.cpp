#include "conformance/engine/runner.hpp"

#include <algorithm>
#include <array>
#include <deque>

namespace deskproto::engine {
namespace {

using namespace std::chrono_literals;
using reports::Level;
using reports::Result;
using reports::Verdict;

/// A server that takes one viewer at a time, or that slows logins down, needs a moment.
constexpr std::array pauses_before_visits{0ms, 100ms, 400ms, 1500ms};

/// One run of one case's test.
struct Attempt {
  const Case* of = nullptr;
  Result result;
  Run::Traces traces;
  Traffic traffic;
  std::string unjudged;  ///< The subject of a skip.
  std::string cause;     ///< Of a fault.
  bool turned_away = false;
};

struct Health {
  enum class State { well, locked_out, dead };
  State state = State::well;
  std::string symptom;
  std::string output;

  bool dead() const { return state == State::dead; }
};

class Runner {
 public:
  Runner(const Cases& cases, const Selection& selection, Run& run, reports::Report& report,
         const Annotate& annotate)
      : cases_{cases}, selection_{selection}, run_{run}, report_{report}, annotate_{annotate} {}

  ExitStatus run_all() {
    run_.begin();
    reached_ = run_.can_restart();
    // Nothing is printed before the foundations stand, so that a wrong password is one line.
    for (const Case& each : cases_) {
      if (each.role == Case::Role::foundation) judge(each);
    }
    if (halt_.empty()) run_.prepare();
    report_.expect(static_cast<std::size_t>(std::ranges::count_if(
        cases_, [&](const Case& each) { return selection_.includes(each); })));

    for (const Case& each : cases_) {
      const bool wanted = selection_.includes(each);
      if (wanted) report_.begin(each.rule.id);
      if (wanted || each.role == Case::Role::survival) judge_or_stop(each);
      if (wanted) queue(each);
      publish();
    }
    unverified_.reset();
    publish();
    report_.conclude(run_.gaps, run_.output());
    return report_.finish();
  }

 private:
  void judge_or_stop(const Case& each) {
    try {
      judge(each);
    } catch (const Abandoned& reason) {
      stop(fmt::format("at {}, {}", each.rule.id, reason.what()), ExitStatus::could_not_run,
           "the run could not go on");
      judge(each);
    } catch (const std::exception& error) {
      stop(fmt::format("the tool failed at {}: {}", each.rule.id, error.what()),
           ExitStatus::could_not_run, "the tool could not go on");
      judge(each);
    }
  }

  void judge(const Case& each) {
    const std::string& id = each.rule.id;
    if (run_.results.contains(id)) return;
    if (!halt_.empty()) {
      if (!std::exchange(stopped_, true)) report_.stop(stop_reason_, ExitStatus::at_fault);
      return settle(skipped(each, halt_, {}));
    }
    if (each.role == Case::Role::survival) return judge_survival(each);
    if (each.role == Case::Role::ordinary && selection_.leaves_out(each)) {
      run_.obstacles[id] = fmt::format("it builds on {}, which --skip leaves out", id);
      return settle(skipped(each, "left out by --skip"));
    }
    if (each.rule.intrusive && !selection_.allows_intrusion()) {
      return settle(skipped(each, "needs --intrusive"));
    }
    in_progress_.push_back(&each);
    const Clock::time_point start = Clock::now();
    Attempt outcome = try_until_sure(each);
    outcome.result.seconds = std::chrono::duration<double>{Clock::now() - start}.count();
    in_progress_.pop_back();
    const bool is_fatal = each.role == Case::Role::foundation && !outcome.traces.worked_around &&
                          outcome.result.verdict == Verdict::fail;
    if (is_fatal && halt_.empty()) {
      halt_ = fmt::format("it builds on {}, which failed", id);
      stop_reason_ = fmt::format("the other cases build on {}, which failed", id);
    }
    settle(std::move(outcome));
  }

  Attempt try_until_sure(const Case& each) {
    for (bool may_repeat = !each.rule.intrusive;;) {
      const unsigned upsets = run_.upsets;
      Attempt tried = attempt(each);
      const bool failed = tried.result.verdict == Verdict::fail;
      const bool connected = !tried.traffic.transcripts.empty();
      if (!reached_) {
        reached_ = tried.result.verdict == Verdict::pass;
        if (failed) return tried;
      }
      // A failure stands only if the peer is well otherwise. A good login also clears the count of
      // bad ones.
      const bool doubtful = tried.turned_away || failed || tried.traces.left_login_unfinished ||
                            (each.rule.intrusive && connected);
      if (!doubtful || (each.role == Case::Role::foundation && !tried.turned_away)) {
        if (connected) unverified_ = tried;
        return tried;
      }
      const Health health = examine();
      if (health.dead()) {
        if (std::optional<Attempt> verdict = charge_death(tried, health)) return *verdict;
        continue;
      }
      // A peer may take a moment to die. If it can be restarted, a second try shows who did it.
      unverified_ = run_.can_restart() && connected ? std::optional{tried} : std::nullopt;
      if (health.state == Health::State::locked_out && !recover_from_lockout(each, health)) {
        return skipped(each, halt_, {});
      }
      if (failed && judge_needs(tried)) continue;
      if (!halt_.empty()) return skipped(each, halt_, {});
      for (const std::string& suspect : tried.traces.suspects) {
        if (!failed || !run_.obstacles.contains(suspect)) continue;
        return skipped(each, run_.obstacles[each.rule.id] = run_.obstacles.at(suspect),
                       unjudged::dependants);
      }
      const bool spoilt = tried.turned_away || (failed && run_.upsets != upsets);
      if (!spoilt || !std::exchange(may_repeat, false)) return tried;
    }
  }

  /// Errors of our own pass through, as does any refusal until one case has got in.
  Attempt attempt(const Case& each) {
    run_.traces = {};
    run_.traffic = {};
    Attempt tried{&each, {each.rule}};
    const auto excuse = [&](const Failure& failure) {
      if (!reached_) throw;
      tried = skipped(each, failure.what());
    };
    try {
      each.test(run_);
      tried.result.detail = run_.traces.note;
    } catch (const Skip& skip) {
      tried = skipped(each, skip.what(), skip.subject);
    } catch (Fault& fault) {
      run_.on_fault(fault);
      tried.result = reports::failure_of(each.rule, fault, run_.traffic.last_bytes);
      tried.cause = fault.cause;
    } catch (const Unsupported& unsupported) {
      excuse(unsupported);
    } catch (const Refused& refused) {
      excuse(refused);
      tried.turned_away = true;
    } catch (const Unreachable& unreachable) {
      excuse(unreachable);
      tried.turned_away = true;
    }
    tried.traces = run_.traces;
    tried.traffic = run_.traffic;
    return tried;
  }

  /// Runs what a failed case builds on, if that has not run. True if the case must run again.
  bool judge_needs(const Attempt& tried) {
    bool changed = false;
    for (const Case& each : cases_) {
      if (!tried.traces.unjudged_needs.contains(each.rule.id) ||
          std::ranges::count(in_progress_, &each) > 0) {
        continue;
      }
      judge(each);
      changed |= run_.results.at(each.rule.id).verdict != Verdict::pass;
    }
    return changed && halt_.empty();
  }

  Health examine() {
    run_.traffic = {};
    auto death = [&](const std::string& symptom) {
      const std::string fate = run_.fate();
      return Health{Health::State::dead, fate.empty() ? symptom : fate, run_.output()};
    };
    std::string refusal;
    for (const auto pause : pauses_before_visits) {
      run_.pause(pause);
      const Clock::time_point began = Clock::now();
      try {
        run_.visit();
        return {};
      } catch (const Skip&) {
        return {};
      } catch (const Fault& fault) {
        // One spoilt handshake is no death: wayvnc 0.5 may write its new clipboard into one.
        const bool was_prompt = Clock::now() - began < run_.grace();
        if (!was_prompt || pause != pauses_before_visits.front()) return death(fault.what());
      } catch (const Unreachable& unreachable) {
        return death(unreachable.what());
      } catch (const Refused& refused) {
        refusal = refused.what();
      } catch (const Unsupported& unsupported) {
        refusal = unsupported.what();
      }
    }
    return {Health::State::locked_out, refusal};
  }

  bool recover_from_lockout(const Case& at, const Health& health) {
    if (run_.can_restart()) return restart();
    stop(fmt::format("locked out at {}: {}", at.rule.id, health.symptom), ExitStatus::could_not_run,
         "the server no longer lets us in");
    return false;
  }

  /// False, with the run stopped, if that does not give a peer which outlives its sessions.
  bool restart() {
    try {
      run_.restart();
    } catch (const Failure& failure) {
      stop(failure.what(), ExitStatus::could_not_run, "the server could not be started again");
      return false;
    }
    if (const Health health = examine(); health.dead()) {
      charge_survival(health);
      return false;
    }
    run_.prepare();
    return true;
  }

  /// A peer may die of a case only after that has passed, so the one before `tried` is a suspect
  /// too. Gives the verdict for `tried`, or nothing if that must run again.
  std::optional<Attempt> charge_death(const Attempt& tried, const Health& health) {
    const Case& current = *tried.of;
    std::optional<Attempt> earlier = std::exchange(unverified_, std::nullopt);
    if (earlier && earlier->of->role == Case::Role::foundation) earlier.reset();
    const bool is_suspect = tried.traffic.heard && current.role == Case::Role::ordinary;
    if (!earlier && !is_suspect) {
      charge_survival(health);
      return current.role == Case::Role::survival ? death_of(tried, health)
                                                  : skipped(current, halt_, {});
    }

    bool blames_earlier = !is_suspect;
    if (run_.can_restart() && restart() && earlier && is_suspect) {
      attempt(*earlier->of);
      blames_earlier = examine().dead() || examine().dead();
      if (blames_earlier) restart();
    }
    Attempt death = death_of(blames_earlier ? *earlier : tried, health);
    killer_ = death.of->rule.id;
    if (!run_.can_restart()) {
      stop(fmt::format("the server stopped serving at {}", killer_), ExitStatus::at_fault,
           "the server stopped serving");
    }
    if (!blames_earlier) return death;
    settle(death);
    if (halt_.empty()) return std::nullopt;
    return skipped(current, halt_, {});
  }

  /// Whatever the rule's own level, a peer must not die of it.
  static Attempt death_of(Attempt tried, const Health& health) {
    tried.result = reports::failure_of(tried.of->rule,
                                       Fault{"the server to go on serving after this case",
                                             "it stopped serving: " + health.symptom},
                                       tried.traffic.last_bytes);
    tried.result.rule.level = Level::must;
    tried.result.output = health.output;
    tried.unjudged.clear();
    tried.cause.clear();
    return tried;
  }

  void charge_survival(const Health& health) {
    stop("the server stopped serving after an ordinary session", ExitStatus::at_fault,
         "the server stopped serving");
    if (cases_.back().role == Case::Role::survival) settle(death_of({&cases_.back()}, health));
  }

  void judge_survival(const Case& each) {
    const Health health = examine();
    if (health.dead()) {
      if (std::optional<Attempt> verdict = charge_death({&each}, health)) return settle(*verdict);
    } else if (health.state == Health::State::locked_out && !recover_from_lockout(each, health)) {
      return settle(skipped(each, halt_, {}));
    }
    settle(killer_.empty() ? Attempt{&each, {each.rule}}
                           : skipped(each, "it had to be restarted after " + killer_, {}));
  }

  void stop(std::string reason, ExitStatus status, std::string excuse) {
    if (!std::exchange(stopped_, true)) report_.stop(std::move(reason), status);
    if (halt_.empty()) halt_ = std::move(excuse);
  }

  static Attempt skipped(const Case& each, std::string reason,
                         std::string_view subject = unjudged::cases) {
    return {.of = &each,
            .result = {each.rule, Verdict::skip, std::move(reason)},
            .unjudged = std::string{subject}};
  }

  /// Gives a case its verdict, in place of any that it had.
  void settle(Attempt outcome) {
    const Case& each = *outcome.of;
    const std::string& id = each.rule.id;
    if (outcome.result.verdict == Verdict::fail && outcome.result.rule.level != Level::info) {
      const std::string& first =
          outcome.cause.empty() ? id : causes_.try_emplace(outcome.cause, id).first->second;
      run_.obstacles[id] = fmt::format("it builds on {}, which failed", first);
      if (first != id)
        outcome = skipped(each, "it meets the same fault as " + first, unjudged::dependants);
    }
    Result& result = run_.results[id] = std::move(outcome.result);
    if (result.verdict == Verdict::skip && selection_.includes(each)) {
      if (!outcome.unjudged.empty()) run_.leave_unjudged(outcome.unjudged, result.detail);
    }
    if (result.verdict != Verdict::fail || result.rule.level == Level::info) return;
    // A case that goes by the first login has no connection of its own, so the visit after it
    // shows.
    const Transcripts& own = outcome.traffic.transcripts;
    annotate_(result, each, own.empty() ? run_.traffic.transcripts : own);
    if (!selection_.includes(each)) queue(each);
  }

  void queue(const Case& each) {
    if (std::ranges::count(unpublished_, &each) == 0) unpublished_.push_back(&each);
  }

  /// A verdict is held back while the peer's death may yet be charged to its case.
  void publish() {
    for (; !unpublished_.empty(); unpublished_.pop_front()) {
      const Case& each = *unpublished_.front();
      if (unverified_ && unverified_->of == &each) return;
      Result result = run_.results.at(each.rule.id);
      if (result.verdict == Verdict::skip && selection_.demands(each)) {
        result = reports::failure_of(
            each.rule, Fault{"a verdict, which --require demands", "a skip: " + result.detail});
        result.required = true;
        annotate_(result, each, {});
      }
      report_.add(std::move(result));
    }
  }

  const Cases& cases_;
  const Selection& selection_;
  Run& run_;
  reports::Report& report_;
  const Annotate& annotate_;

  std::vector<const Case*> in_progress_;
  std::deque<const Case*> unpublished_;
  /// The last case to have connected, while it is a suspect in the peer's death.
  std::optional<Attempt> unverified_;
  std::map<std::string, std::string> causes_;  ///< With the first case that met each.
  std::string killer_;                         ///< The last case that the peer died of.
  std::string halt_;                           ///< Why no more cases can run, once that is so.
  std::string stop_reason_;                    ///< For when a failed foundation costs a case.
  bool stopped_ = false;
  bool reached_ = false;
};

}  // namespace

ExitStatus run_cases(const Cases& cases, const Selection& selection, Run& run,
                     reports::Report& report, const Annotate& annotate) {
  return Runner{cases, selection, run, report, annotate}.run_all();
}

}  // namespace deskproto::engine
