#include "proto/damage.hpp"

#include <optional>
#include <random>
#include <vector>

#include "tests/catch.hpp"

namespace damage_test {
namespace {

using proto::Point;
using proto::Rect;
using Region = proto::RectSet<64>;
using Damage = proto::Damage<64>;
using Repair = proto::Repair<64>;

Repair take(Damage& damage, const Damage::Terms& terms) {
  Repair repair;
  damage.take(terms, repair);
  return repair;
}

constexpr proto::Size screen_size{96, 160};
constexpr Rect whole = Rect::of(screen_size);

/// Every painting has a number of its own, and a lossy copy of it is that number negated.
struct Grid {
  std::vector<int> cells = std::vector<int>(screen_size.area());

  template <class Value>
  void set(const Region& region, Value value) {
    region.for_each([&](Rect part) {
      proto::for_each_tile(part, {1, 1},
                           [&](Rect cell) { at(cell.origin()) = value(cell.origin()); });
    });
  }
  void copy(const Region& region, Point offset) {
    Grid before = *this;
    set(region, [&](Point p) { return before.at({p.x - offset.x, p.y - offset.y}); });
  }
  int& at(Point p) { return proto::BasicPictureView{cells.data(), screen_size}.at(p.x, p.y); }
};

class Simulation {
 public:
  explicit Simulation(unsigned seed) : random_{seed} {
    screen_.set(whole, [this](Point) { return ++paintings_; });
    damage_.restart(screen_size);
  }

  void step() {
    switch (below(7)) {
      case 0: return change(false);
      case 1:
      case 2: return change(true);
      case 3: return damage_.let_rest();
      case 4: return spoil();
      default:
        if (under_way_) return conclude(below(5) > 0, below(2) == 0);
        begin({below(3) > 0 ? whole : area(), below(5) > 0, true, below(3) > 0 ? SIZE_MAX : 2000});
    }
  }

  /// Whether the viewer ends up exactly right, once the screen is still.
  bool converges() {
    if (under_way_) conclude(true, true);
    const Damage::Terms terms{whole, true, true, 2000};
    for (int round = 0; round < 100 && (damage_.pending(terms) || damage_.is_restless()); ++round) {
      begin(terms);
      conclude(true, true);
      damage_.let_rest();
    }
    return !damage_.pending(terms) && viewer_.cells == screen_.cells;
  }

 private:
  int below(int limit) { return static_cast<int>(random_() % static_cast<unsigned>(limit)); }
  Rect area() {
    return intersection(whole, {below(96) - 20, below(160) - 30, below(96) + 1, below(160) + 1});
  }

  void change(bool moves) {
    if (moves) {
      const Point offset{below(3) == 0 ? below(21) - 10 : 0, below(41) - 20};
      const Rect destination = intersection(area(), Rect::of(screen_size, offset));
      screen_.copy(destination, offset);
      if (!destination.empty()) damage_.add_move(destination, offset);
    }
    for (int i = below(moves ? 3 : 12); i > 0; --i) {
      const Rect part = intersection(whole, {below(96), below(160), below(20), below(20)});
      screen_.set(part, [this](Point) { return ++paintings_; });
      damage_.add({&part, 1});
    }
  }

  /// As drawing the cursor in does.
  void spoil() {
    if (under_way_) return;
    const Rect spot = intersection(whole, {below(96), below(160), 8, 8});
    viewer_.set(spot, [](Point) { return 0; });
    damage_.spoil(spot);
  }

  void begin(const Damage::Terms& terms) {
    under_way_ = take(damage_, terms);
    frame_ = screen_;
    REQUIRE(
        ((under_way_->changed | under_way_->copied | under_way_->exact) - terms.wanted).empty());
    REQUIRE((terms.may_copy || under_way_->copied.empty()));
  }

  void conclude(bool sent, bool lossily) {
    const Repair repair = *std::exchange(under_way_, std::nullopt);
    if (!sent) return damage_.put_back(repair);
    viewer_.copy(repair.copied, repair.offset);
    viewer_.set(repair.changed, [&](Point p) { return lossily ? -frame_.at(p) : frame_.at(p); });
    viewer_.set(repair.exact, [&](Point p) { return frame_.at(p); });
    damage_.sent(repair, lossily ? repair.changed : Region{});
  }

  std::mt19937 random_;
  int paintings_ = 0;
  Grid screen_, frame_, viewer_;
  Damage damage_;
  std::optional<Repair> under_way_;
};

TEST_CASE("a viewer ends with the screen's exact picture, whatever happened on the way") {
  for (unsigned seed = 0; seed < 300; ++seed) {
    CAPTURE(seed);
    Simulation simulation{seed};
    for (unsigned i = 0; i < 5 + seed % 40; ++i) simulation.step();
    REQUIRE(simulation.converges());
  }
}

TEST_CASE("two scrolls that a viewer missed become one copy") {
  Damage damage;
  for (int scroll = 0; scroll < 2; ++scroll) {
    damage.add_move({0, 0, 96, 150}, {0, -10});
    damage.add(std::array{Rect{0, 150, 96, 10}});
  }
  const Repair repair = take(damage, {.wanted = whole, .may_copy = true});
  CHECK(repair.copied == Region{Rect{0, 0, 96, 140}});
  CHECK(repair.offset == Point{0, -20});
  CHECK(repair.changed == Region{Rect{0, 140, 96, 20}});
}

TEST_CASE("short updates reach the bottom of a screen whose top keeps changing") {
  Damage damage;
  Region sent;
  for (int update = 0; update < 10; ++update) {
    damage.add({&whole, 1});
    const Repair repair = take(damage, {.wanted = whole, .most_pixels = 96 * 16});
    CHECK(repair.changed.area() == 96 * 16);
    sent |= repair.changed;
  }
  CHECK(sent == Region{whole});
}

TEST_CASE("what keeps changing lossily is not refined") {
  Damage damage;
  const Damage::Terms terms{.wanted = whole, .may_refine = true};
  const Rect video{0, 0, 50, 50};
  damage.restart(screen_size);
  damage.sent(take(damage, terms), whole);
  damage.let_rest();
  damage.add({&video, 1});
  damage.sent(take(damage, terms), video);
  damage.let_rest();
  CHECK(take(damage, terms).exact == Region{whole} - video);
}

}  // namespace
}  // namespace damage_test
