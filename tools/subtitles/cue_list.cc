#include "tools/subtitles/cue_list.h"

#include <algorithm>
#include <set>
#include <tuple>
#include <utility>

#include "absl/strings/str_cat.h"
#include "tools/subtitles/plain_text.h"

namespace segue::subtitles {

void CueList::Add(absl::Duration from, absl::Duration until,
                  absl::string_view text, int line) {
  std::string tidy = TidyLines(text);
  if (tidy.empty()) return;
  if (until <= from) {
    if (backward_cues_++ == 0) first_backward_line_ = line;
  } else if (until > absl::ZeroDuration()) {
    cues_.push_back(
        {std::max(from, absl::ZeroDuration()), until, std::move(tidy)});
  }
}

Cues CueList::Finish() && {
  std::stable_sort(
      cues_.begin(), cues_.end(),
      [](const TextCue& a, const TextCue& b) { return a.from < b.from; });
  Cues cues;
  std::set<std::tuple<absl::Duration, absl::Duration, absl::string_view>> seen;
  for (const TextCue& cue : cues_) {
    if (seen.emplace(cue.from, cue.until, cue.text).second) {
      cues.list.push_back(cue);
    }
  }
  if (backward_cues_ > 0) {
    std::string notice = absl::StrCat("left out ", CountOfCues(backward_cues_),
                                      " whose end is not after the start");
    if (first_backward_line_ > 0) {
      absl::StrAppend(&notice, backward_cues_ > 1 ? ", first" : ",",
                      " on line ", first_backward_line_);
    }
    cues.notices.push_back(std::move(notice));
  }
  return cues;
}

std::string CountOfCues(int count) {
  return absl::StrCat(count, count == 1 ? " cue" : " cues");
}

}  // namespace segue::subtitles
