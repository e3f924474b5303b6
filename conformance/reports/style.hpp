#pragma once

#include <string_view>

namespace deskproto::reports {

/// Of every HTML report. A class that is named after a `Standing` sets `--ink` and `--wash`.
inline constexpr std::string_view style_sheet = R"(
:root { color-scheme: light dark; --page: #f5f6f8; --card: #fff; --text: #1b2028; --faint: #5b6472;
  --line: #dde1e7; --green: #157339; --red: #c21c2c; --amber: #8f5c00; --violet: #6f42c1;
  --blue: #0b62b8; }
@media (prefers-color-scheme: dark) {
  :root { --page: #12151a; --card: #1b2028; --text: #e4e8ee; --faint: #9aa4b2; --line: #313844;
    --green: #56d07f; --red: #ff8088; --amber: #e8b23e; --violet: #bd9cfa; --blue: #6db5ff; }
}
.pass { --ink: var(--green); } .fail { --ink: var(--red); } .warn { --ink: var(--amber); }
.known { --ink: var(--violet); } .skip { --ink: var(--faint); } .info { --ink: var(--blue); }
.pass, .fail, .warn, .known, .skip, .info {
  --wash: color-mix(in srgb, var(--ink) 11%, var(--card)); }
* { box-sizing: border-box; }
body { margin: 0 auto; max-width: 78rem; padding: 2rem 1.25rem; background: var(--page);
  color: var(--text); font: 15px/1.5 system-ui, sans-serif; overflow-wrap: anywhere; }
code, h3, .bytes { font-family: ui-monospace, "DejaVu Sans Mono", monospace; font-size: .88em; }
a { color: inherit; text-underline-offset: .2em; }
h1 { margin: 0 0 .25rem; font-size: 1.7rem; line-height: 1.25; }
h2 { margin: 2.25rem 0 .75rem; font-size: 1.15rem; }
h3 { margin: 0 0 .75rem; font-size: 1rem; }
.faint, dt, figcaption, footer, thead { color: var(--faint); }
header p { margin: 0; }
footer { margin-top: 2rem; font-size: .85rem; }
.outcome { color: var(--ink); font-weight: 600; }
.badge { display: inline-block; min-width: 4em; padding: .05em .5em; border-radius: .35em;
  background: var(--wash); color: var(--ink); font: 600 .8rem/1.6 system-ui, sans-serif;
  text-align: center; white-space: nowrap; }
.counts { display: flex; flex-wrap: wrap; gap: .6rem; margin: 1.25rem 0 0; padding: 0; }
.counts li { flex: 1 1 6.5rem; padding: .6rem .9rem; list-style: none; color: var(--faint); }
.counts b { display: block; color: var(--ink); font-size: 1.7rem; line-height: 1.2; }
.counts li, article, details, .sheet { border: 1px solid var(--line); border-radius: .5rem;
  background: var(--card); }
article { margin-bottom: .9rem; padding: 1rem 1.1rem; border-left: 4px solid var(--ink); }
article:target { outline: 2px solid var(--ink); }
dl { display: grid; grid-template-columns: 5.5rem 1fr; gap: .3rem .75rem; margin: 0; }
dd { margin: 0; min-width: 0; }
dd code { padding: .15em .4em; border-radius: .3em; background: var(--page); user-select: all; }
.pictures { display: grid; grid-template-columns: repeat(auto-fit, minmax(14rem, 1fr)); gap: .9rem;
  margin: 1rem 0 .25rem; }
figure { margin: 0; }
figcaption { margin-bottom: .25rem; }
img { display: block; width: 100%; max-height: 24rem; object-fit: contain; object-position: left;
  image-rendering: pixelated; }
details { margin-bottom: .4rem; }
summary { padding: .5rem .9rem; cursor: pointer; }
summary code { display: inline-block; min-width: 14rem; font-weight: 600; }
summary .faint { display: inline-block; min-width: 10rem; }
summary i { display: inline-block; width: .55rem; height: .8rem; margin-right: 2px;
  border-radius: 2px; background: var(--ink); vertical-align: -.1rem; }
summary i.skip { opacity: .35; }
table { width: 100%; border-collapse: collapse; }
th, td { padding: .4rem .9rem; text-align: left; vertical-align: baseline; }
tbody tr { border-top: 1px solid var(--line); }
details td:first-child { width: 5.5rem; padding-right: 0; }
details td:nth-child(2) { width: 32%; }
dl.runs { grid-template-columns: minmax(5.5rem, max-content) 1fr; }
.runs dt { color: var(--text); font-weight: 600; } .runs p { margin: 0; font-size: .85em; }
.sheet { max-height: 88vh; overflow: auto; }
.sheet table { border-collapse: separate; border-spacing: 0; }
.sheet tbody :is(th, td) { border-top: 1px solid var(--line); }
.sheet th { position: sticky; background: var(--card); overflow-wrap: normal; }
.sheet thead th { top: 0; z-index: 2; box-shadow: 0 1px var(--line); }
.sheet tr > th:first-child { left: 0; z-index: 1; min-width: 16rem; box-shadow: 1px 0 var(--line); }
.sheet thead tr > th:first-child { z-index: 3; }
.sheet tbody th { font-weight: 400; }
.sheet small { display: block; color: var(--faint); font-weight: 400; line-height: 1.25; }
.sheet td, .sheet thead th + th { min-width: 5.5rem; text-align: center; }
.sheet td { color: var(--ink); overflow-wrap: normal; vertical-align: middle; }
.sheet td small { min-width: 8rem; font-size: .75em; overflow-wrap: anywhere; }
.sheet td:is(.fail, .warn) { background: var(--wash); font-weight: 600; }
@media (max-width: 40rem) {
  body { padding: 1rem .5rem; }
  .sheet :is(th, td) { padding: .35rem .45rem; }
  .sheet tr > th:first-child { min-width: 8rem; } .sheet th small { display: none; }
  dl, dl.runs { grid-template-columns: 1fr; gap: 0; } dd { margin-bottom: .4rem; }
  details tr, details td { display: block; } details td:nth-child(n) { width: auto; }
}
)";

}  // namespace deskproto::reports
