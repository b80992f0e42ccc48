#include "tools/subtitles/language.h"

#include <algorithm>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"

namespace segue {
namespace {

// Leaves room for the number in a track's id.
constexpr size_t kMaxTagBytes = 35;

// Every language of ISO 639-1, and a few more. Each has its BCP 47 subtag, then
// its ISO 639-2 codes, its English name and any withdrawn codes. ICU has the
// same facts, but would add 30 MB of libraries to every server.
constexpr absl::string_view kLanguages =
    "aa,aar,afar ab,abk,abkhazian ae,ave,avestan af,afr,afrikaans ak,aka,akan "
    "am,amh,amharic an,arg,aragonese ar,ara,arabic as,asm,assamese "
    "av,ava,avaric ay,aym,aymara az,aze,azerbaijani ba,bak,bashkir "
    "be,bel,belarusian bg,bul,bulgarian bh,bih bi,bis,bislama bm,bam,bambara "
    "bn,ben,bengali bo,bod,tib,tibetan br,bre,breton bs,bos,bosnian "
    "ca,cat,catalan ce,che,chechen ch,cha,chamorro co,cos,corsican "
    "cr,cre,cree cs,ces,cze,czech cu,chu cv,chv,chuvash cy,cym,wel,welsh "
    "da,dan,danish de,deu,ger,german dv,div,divehi dz,dzo,dzongkha ee,ewe "
    "el,ell,gre,greek en,eng,english eo,epo,esperanto es,spa,spanish "
    "et,est,estonian eu,eus,baq,basque fa,fas,per,persian,farsi ff,ful,fulah "
    "fi,fin,finnish fj,fij,fijian fo,fao,faroese fr,fra,fre,french fy,fry "
    "ga,gle,irish gd,gla,gaelic gl,glg,galician gn,grn,guarani "
    "gu,guj,gujarati gv,glv,manx ha,hau,hausa he,heb,hebrew,iw hi,hin,hindi "
    "ho,hmo hr,hrv,croatian,scr ht,hat,haitian hu,hun,hungarian "
    "hy,hye,arm,armenian hz,her,herero ia,ina,interlingua "
    "id,ind,indonesian,in ie,ile,interlingue ig,ibo,igbo ii,iii "
    "ik,ipk,inupiaq io,ido is,isl,ice,icelandic it,ita,italian "
    "iu,iku,inuktitut ja,jpn,japanese jv,jav,javanese,jw ka,kat,geo,georgian "
    "kg,kon,kongo ki,kik,kikuyu kj,kua,kuanyama kk,kaz,kazakh "
    "kl,kal,kalaallisut km,khm kn,kan,kannada ko,kor,korean kr,kau,kanuri "
    "ks,kas,kashmiri ku,kur,kurdish kv,kom,komi kw,cor,cornish ky,kir,kirghiz "
    "la,lat,latin lb,ltz,luxembourgish lg,lug,ganda li,lim,limburgan "
    "ln,lin,lingala lo,lao lt,lit,lithuanian lu,lub lv,lav,latvian "
    "mg,mlg,malagasy mh,mah,marshallese mi,mri,mao,maori "
    "mk,mkd,mac,macedonian ml,mal,malayalam mn,mon,mongolian mr,mar,marathi "
    "ms,msa,may,malay mt,mlt,maltese my,mya,bur,burmese na,nau,nauru nb,nob "
    "nd,nde ne,nep,nepali ng,ndo,ndonga nl,nld,dut,dutch nn,nno "
    "no,nor,norwegian nr,nbl nv,nav,navajo ny,nya,chichewa oc,oci,occitan "
    "oj,oji,ojibwa om,orm,oromo or,ori,oriya os,oss,ossetian pa,pan,panjabi "
    "pi,pli,pali pl,pol,polish ps,pus,pushto pt,por,portuguese qu,que,quechua "
    "rm,roh,romansh rn,run,rundi ro,ron,rum,romanian,mo,mol ru,rus,russian "
    "rw,kin,kinyarwanda sa,san,sanskrit sc,srd,sardinian sd,snd,sindhi se,sme "
    "sg,sag,sango si,sin,sinhala sk,slk,slo,slovak sl,slv,slovenian "
    "sm,smo,samoan sn,sna,shona so,som,somali sq,sqi,alb,albanian "
    "sr,srp,serbian,scc ss,ssw,swati st,sot,sotho su,sun,sundanese "
    "sv,swe,swedish sw,swa,swahili ta,tam,tamil te,tel,telugu tg,tgk,tajik "
    "th,tha,thai ti,tir,tigrinya tk,tuk,turkmen tl,tgl,tagalog tn,tsn,tswana "
    "to,ton,tonga tr,tur,turkish ts,tso,tsonga tt,tat,tatar tw,twi "
    "ty,tah,tahitian ug,uig,uighur uk,ukr,ukrainian ur,urd,urdu uz,uzb,uzbek "
    "ve,ven,venda vi,vie,vietnamese vo,vol wa,wln,walloon wo,wol,wolof "
    "xh,xho,xhosa yi,yid,yiddish,ji yo,yor,yoruba za,zha,zhuang "
    "zh,zho,chi,chinese zu,zul,zulu fil,filipino yue,cantonese "
    "und,unknown,undetermined";

std::optional<absl::string_view> FindLanguage(absl::string_view spelling) {
  for (const absl::string_view language : absl::StrSplit(kLanguages, ' ')) {
    for (const absl::string_view known : absl::StrSplit(language, ',')) {
      if (known == spelling) return language.substr(0, language.find(','));
    }
  }
  return std::nullopt;
}

bool IsLetters(absl::string_view text, size_t count) {
  return text.size() == count && std::ranges::all_of(text, absl::ascii_isalpha);
}

}  // namespace

std::optional<std::string> LanguageTag(absl::string_view text) {
  text = absl::StripAsciiWhitespace(text);
  if (text.empty()) return kUnknownLanguage;
  if (text.size() > kMaxTagBytes) return std::nullopt;
  std::vector<std::string> subtags =
      absl::StrSplit(absl::AsciiStrToLower(text), absl::ByAnyChar("-_"));
  if (const auto known = FindLanguage(subtags[0])) {
    subtags[0] = std::string(*known);
  } else if (!IsLetters(subtags[0], 3)) {
    return std::nullopt;
  }
  // A subtag of one character begins an extension, which is all in lower case.
  bool in_extension = false;
  for (size_t i = 1; i < subtags.size(); ++i) {
    std::string& subtag = subtags[i];
    if (subtag.empty() || subtag.size() > 8 ||
        !std::ranges::all_of(subtag, absl::ascii_isalnum)) {
      return std::nullopt;
    }
    in_extension |= subtag.size() == 1;
    if (in_extension) continue;
    if (IsLetters(subtag, 2)) absl::AsciiStrToUpper(&subtag);
    if (IsLetters(subtag, 4)) subtag[0] = absl::ascii_toupper(subtag[0]);
  }
  if (subtags.back().size() == 1) return std::nullopt;
  return absl::StrJoin(subtags, "-");
}

bool IsCommonLanguage(absl::string_view tag) {
  return tag != kUnknownLanguage &&
         FindLanguage(tag.substr(0, tag.find('-'))).has_value();
}

std::string TrackIds::Next(const std::string& language) {
  const int count = ++counts_[language];
  return count == 1 ? language : absl::StrCat(language, ".", count);
}

}  // namespace segue
