// How a story's variables decide its choices and defaults, and how choices
// change them. The player has the same rules, in story_rules.js.
#pragma once

#include <string>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "absl/time/time.h"
#include "common/model/story_variables.h"
#include "segue/v1/story.pb.h"

namespace segue {

using StoryConditions =
    google::protobuf::RepeatedPtrField<v1::Story::Condition>;

StoryValue ValueOf(const v1::Story::Value& value);
// "3", "true" or "calm".
std::string FormatValue(const StoryValue& value);
// "==", ">=" and so on.
absl::string_view SymbolOf(v1::Story::Condition::Comparison comparison);

// Checks a variable's name, or a value that is a word.
absl::Status CheckWord(const std::string& word);
// Checks that a number is within the limits, and that a word is one.
absl::Status CheckValue(const StoryValue& value);
// Checks that there is such a variable, and that it can have the value.
absl::Status CheckVariable(const StoryVariables& variables,
                           const std::string& name, const StoryValue& value);

StoryVariables InitialVariables(const v1::Story& story);
// The initial values, overwritten by `saved`. InvalidArgument if those do not
// fit the story.
absl::StatusOr<StoryVariables> RestoreVariables(const v1::Story& story,
                                                const StoryVariables& saved);

bool AllHold(const StoryConditions& conditions,
             const StoryVariables& variables);
StoryVariables AfterChoice(const v1::Story::Choice& choice,
                           StoryVariables variables);
// The scene that follows if the viewer does not choose. Empty if there is none.
const std::string& DefaultScene(const v1::Story::Scene& scene,
                                const StoryVariables& variables);

// Where in the clip the choice's window closes. It is infinite for a choice
// that stays open on the scene's last frame.
absl::Duration ClosesAt(const v1::Story::Scene& scene,
                        const v1::Story::Choice& choice);

// A stretch of a clip, with both of its ends. An infinite time stands for the
// last frame of the scene.
struct ClipSpan {
  absl::Duration first;
  absl::Duration last = absl::InfiniteDuration();
};

// Whether the choice's conditions hold, and its window meets the span.
bool IsOpen(const v1::Story::Scene& scene, const v1::Story::Choice& choice,
            const StoryVariables& variables, ClipSpan span);

}  // namespace segue
