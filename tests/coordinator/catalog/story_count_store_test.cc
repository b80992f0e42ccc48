// Counting viewers' steps, merging the nodes' batches, and replacing a story.
#include "coordinator/catalog/story_count_store.h"

#include <gmock/gmock.h>
#include <google/protobuf/text_format.h>

#include <map>
#include <random>

#include "common/kv/memory_store.h"
#include "common/model/story.h"
#include "common/model/story_counts.h"

namespace segue {
namespace {

using Cause = StoryStep::Cause;
using Stats = v1::GetStoryStatsResponse;
using testing::HasSubstr;

constexpr char kWalk[] = R"(
    version: 1 name: "walk" start: "gate"
    scenes {
      name: "gate" default_scene: "wood"
      choices { label: "Run" to: "wood" }
      choices { label: "Swim" to: "shore" }
      choices { label: "Stroll" to: "wood" }
      choices { label: "Wait" to: "gate" }
    }
    scenes {
      name: "wood" default_scene: "shore"
      choices { label: "Turn round" to: "gate" }
    }
    scenes { name: "shore" })";

// A store that can lose the answer to a write that it has made.
class UnsureStore : public MemoryStore {
 public:
  absl::Status Write(const Changes& changes) override {
    const absl::Status written = MemoryStore::Write(changes);
    return loses_answers ? absl::UnavailableError("no answer") : written;
  }

  bool loses_answers = false;
};

class StoryCountStoreTest : public testing::Test {
 protected:
  StoryCountStoreTest() {
    EXPECT_TRUE(google::protobuf::TextFormat::ParseFromString(kWalk, &story_));
    StoreStory();
  }

  void StoreStory() { Put("story/walk", story_.SerializeAsString()); }
  void Put(const std::string& key, const std::string& value) {
    EXPECT_TRUE(store_.Write({{key, value}}).ok());
  }

  v1::AddStoryCountsRequest Batch(uint64_t sender, uint64_t sequence,
                                  const std::vector<StoryStep>& steps) const {
    v1::AddStoryCountsRequest batch;
    batch.set_sender(sender);
    batch.set_sequence(sequence);
    for (const StoryStep& step : steps) {
      EXPECT_EQ(CheckStep(story_, step), absl::OkStatus());
      CountStep(story_, step, (*batch.mutable_stories())["walk"]);
    }
    return batch;
  }
  void Add(const std::vector<v1::AddStoryCountsRequest>& batches) {
    EXPECT_EQ(counts_.Add(batches).status(), absl::OkStatus());
  }
  absl::StatusOr<Stats> Get() const {
    v1::GetStoryStatsRequest request;
    request.set_name("walk");
    return counts_.Get(request);
  }
  absl::Status Reset() {
    v1::ResetStoryStatsRequest request;
    request.set_name("walk");
    return counts_.Reset(request).status();
  }

  const StoryStep start_{Cause::kStart, "gate"};
  v1::Story story_;
  UnsureStore store_;
  std::unique_ptr<Catalog> catalog_ =
      Catalog::Load(store_, [](const std::string&) {}).value();
  StoryStore stories_{store_, *catalog_};
  StoryCountStore counts_{store_, stories_};
};

TEST_F(StoryCountStoreTest, AddsABatchOnceEvenIfItsWriteSeemedToFail) {
  store_.loses_answers = true;
  EXPECT_FALSE(counts_.Add({Batch(1, 1, {start_})}).ok());
  store_.loses_answers = false;
  Add({Batch(1, 1, {start_}), Batch(2, 1, {start_}), Batch(2, 1, {start_})});
  Add({Batch(1, 2, {start_}), Batch(1, 1, {start_})});
  EXPECT_EQ(Get()->starts(), 3);
}

TEST_F(StoryCountStoreTest, ForgetsOnlyTheSendersThatHaveBeenSilentLongest) {
  std::vector<v1::AddStoryCountsRequest> batches;
  for (int sender = 1; sender <= StoryCountStore::kMaxSenders + 9; ++sender) {
    batches.push_back(Batch(sender, 1, {start_}));
  }
  Add(batches);
  Add({batches.begin() + 9, batches.end()});
  EXPECT_EQ(Get()->starts(), batches.size());
  EXPECT_EQ(ParseRecord<v1::StoryBatches>(*store_.Get("story-batches"))
                ->batches_size(),
            StoryCountStore::kMaxSenders);
}

TEST_F(StoryCountStoreTest, FindsWhereRandomViewersLeft) {
  std::mt19937 random(17);
  std::map<std::string, uint64_t> left;
  uint64_t finished = 0;
  std::vector<StoryStep> steps;
  for (int viewer = 0; viewer < 500; ++viewer) {
    std::vector<std::string> path = {"gate"};
    steps.push_back(start_);
    bool done = false;
    while (random() % 5 != 0) {
      const v1::Story::Scene& scene = *FindScene(story_, path.back());
      const int pick = static_cast<int>(random() % 6);
      if (pick == 5 && path.size() > 1) {
        path.pop_back();
        steps.push_back({Cause::kBack, path.back(), done ? "" : scene.name()});
        done = false;
      } else if (pick < scene.choices_size()) {
        path.push_back(scene.choices(pick).to());
        steps.push_back({Cause::kChoice, path.back(), scene.name(), pick});
      } else if (!scene.default_scene().empty()) {
        path.push_back(scene.default_scene());
        steps.push_back({Cause::kDefault, path.back(), scene.name()});
      } else if (!std::exchange(done, true)) {
        steps.push_back({Cause::kFinish, scene.name()});
        ++finished;
      }
    }
    left[path.back()] += !done;
  }
  // One viewer's steps may reach the coordinator by any nodes, in any order.
  std::shuffle(steps.begin(), steps.end(), random);
  uint64_t sequence = 0;
  for (const StoryStep& step : steps) {
    const auto batch = Batch(random() % 3 + 1, ++sequence, {step});
    for (int tries = random() % 2; tries < 2; ++tries) Add({batch});
  }
  const Stats stats = Get().value();
  EXPECT_EQ(stats.starts(), 500);
  EXPECT_EQ(stats.finished(), finished);
  for (const Stats::Scene& scene : stats.scenes()) {
    EXPECT_EQ(scene.left(), left[scene.name()]) << scene.name();
    EXPECT_GT(scene.left(), 0);
  }
}

TEST_F(StoryCountStoreTest, KeepsTheCountsOfWhatAReplacedStoryStillHas) {
  Add({Batch(1, 1,
             {start_,
              start_,
              start_,
              {Cause::kChoice, "wood", "gate", 2},
              {Cause::kChoice, "shore", "gate", 1},
              {Cause::kFinish, "shore"}})});
  auto& choices = *story_.mutable_scenes(0)->mutable_choices();
  choices.erase(choices.begin() + 1);
  choices[1].set_label("Amble");
  StoreStory();
  const Stats stats = Get().value();
  const Stats::Scene& gate = stats.scenes(0);
  EXPECT_EQ(gate.choices(0).count(), 0);
  EXPECT_EQ(gate.choices(1).label(), "Amble");
  EXPECT_EQ(gate.choices(1).count(), 1);
  EXPECT_EQ(gate.went_elsewhere(), 1);
  EXPECT_EQ(gate.left(), 1);
  EXPECT_EQ(stats.scenes(2).arrivals(), 1);

  story_.mutable_scenes(1)->clear_default_scene();
  story_.mutable_scenes()->RemoveLast();
  StoreStory();
  Add({Batch(1, 2, {start_})});
  EXPECT_THAT(*store_.Get(StoryCountsKey("walk")),
              testing::Not(HasSubstr("shore")));
}

TEST_F(StoryCountStoreTest, CountsGoWithTheirStoryOrAReset) {
  Add({Batch(1, 1, {start_})});
  EXPECT_EQ(Reset(), absl::OkStatus());
  Add({Batch(1, 2, {{Cause::kDefault, "wood", "gate"}})});
  EXPECT_EQ(Get()->starts(), 0);
  EXPECT_EQ(Get()->scenes(0).left(), 0);

  v1::RemoveStoryRequest request;
  request.set_name("walk");
  ASSERT_TRUE(stories_.Remove(request).ok());
  Add({Batch(1, 3, {start_})});
  EXPECT_TRUE(absl::IsNotFound(store_.Get(StoryCountsKey("walk")).status()));
  EXPECT_TRUE(absl::IsNotFound(Get().status()));
  EXPECT_TRUE(absl::IsNotFound(Reset()));
}

TEST_F(StoryCountStoreTest, LeavesARecordOfANewerVersionUntouched) {
  v1::StoryCounts newer;
  newer.set_version(kStoryCountsVersion + 1);
  Put(StoryCountsKey("walk"), newer.SerializeAsString());
  Add({Batch(1, 1, {start_})});
  EXPECT_THAT(Get().status().ToString(), HasSubstr("a newer Segue"));
  EXPECT_THAT(Reset().ToString(), HasSubstr("a newer Segue"));
  EXPECT_EQ(*store_.Get(StoryCountsKey("walk")), newer.SerializeAsString());
}

TEST_F(StoryCountStoreTest, RefusesAStepThatTheStoryDoesNotAllow) {
  const std::pair<StoryStep, const char*> cases[] = {
      {{Cause::kStart, "moon"}, "no scene named 'moon'"},
      {{Cause::kBack, "gate", "moon"}, "no scene named 'moon'"},
      {{Cause::kChoice, "wood"}, R"(needs "from")"},
      {{Cause::kChoice, "wood", "gate"}, R"(needs "choice")"},
      {{Cause::kChoice, "wood", "gate", 1}, "no choice 1 that leads to 'wood'"},
      {{Cause::kChoice, "wood", "gate", 4}, "no choice 4"},
      {{Cause::kDefault, "shore", "gate"}, "no default of scene 'gate'"},
      {{Cause::kFinish, "wood"}, "a default follows it"}};
  for (const auto& [step, reason] : cases) {
    EXPECT_THAT(CheckStep(story_, step).ToString(), HasSubstr(reason));
  }
}

}  // namespace
}  // namespace segue
