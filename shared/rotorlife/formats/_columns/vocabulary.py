"""The words of column names. To recognise another maker's name, add it here.

Patterns are matched against `names.plain` text: lower case, with single spaces for punctuation.
"""


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


def _lookup(**spellings: str) -> dict[str, str]:
    return {spelling: word for word, text in spellings.items() for spelling in text.split()}


TRANSLATIONS = {
    r"(左|右)侧?(发动机|发)": r"\1",
    r"发动机(序列号|序号|编号|号)": "esn",
    "左": "left",
    "右": "right",
    "一号?发(动机)?": "1",
    "二号?发(动机)?": "2",
    "三号?发(动机)?": "3",
    "四号?发(动机)?": "4",
    "序列号": "serial",
    "序号|行号": "row",
    "(飞机)?注册号|机尾号|飞?机号": "tail",
    "号?发动机|号?发": "engine",
    "排气温度|排温|涡轮间温度": "egt",
    "(高压(转子|压气机)?|核心机|燃气发生器)转速": "core speed",
    "转速": "speed",
    "(大气)?总温": "tat",
    "实际值?": "actual",
    "振动|指令|目标|限制|告警|警告|超温|超速": "other",
    "摄氏度": "degc",
    "华氏度": "degf",
    "百分比": "%",
    "转/分钟?": "rpm",
    "北京时间": "time utc+8",
    "时间戳?|时刻": "time",
    "日期": "date",
    "位置": "position",
    "毫秒": "ms",
    "秒": "s",
}
_SPEED_UNITS = _lookup(fraction="fraction frac ratio pu", rpm="rpm rev/min r/min 1/min min-1") | dict.fromkeys(
    _words("% pct percent perc pc %rpm rpm% %n2 %nh %ng pctrpm percentrpm"), "%"
)
_TEMPERATURE_UNITS = _lookup(
    C="c degc degreec degreesc celsius degcelsius degreescelsius centigrade cel dgc oc",
    F="f degf degreef degreesf fahrenheit degfahrenheit degreesfahrenheit dgf",
    K="k degk degreesk kelvin",
)
TIME_UNITS = _lookup(
    s="s sec secs second seconds srn", ms="ms msec millis milliseconds", min="min mins minutes", h="h hr hrs hours"
)
UNITS = {"n2": _SPEED_UNITS, "egt": _TEMPERATURE_UNITS, "tat": _TEMPERATURE_UNITS, "time": TIME_UNITS}
UNITS |= dict.fromkeys(("n1", "shaft", "torque"), _SPEED_UNITS) | {"station": _TEMPERATURE_UNITS}
NO_UNIT = _words("deg degs degree degrees - none na n/a unit units number") | {""}

_GAS_GENERATOR = r"(ng|gas (gen(erator)?|prod(ucer)?)( speed)?)"
# A name that is only a gas path station is the EGT if there is no plainer one.
STATION = r"t ?(4 ?5|4 ?8|4 ?9( ?5)?)(?!\d)"
# Found anywhere in a name, and tried in this order. "shaft" is the speed of what an engine drives.
QUANTITIES = {
    "egt": r"egt|(itt|tgt|tot|mgt|jpt)(?![a-z])|((exh(aust)?|turb(ine)?|measured) )?gas temp(erature)?"
    rf"|(exh(aust)?|inter ?(stage )?turb(ine)?|turb(ine)? out(let)?|jet ?pipe) temp(erature)?|{STATION}",
    "shaft": r"(n2 )?((power|free) turbine( speed)?|n(pt?|f)(?![a-z]))( n2)?|prop(eller)? (speed|spd|(?=rpm))",
    "torque": r"(tor?q(ue)?|tr?q)(?![a-z])",
    "n2": rf"n1 {_GAS_GENERATOR}|{_GAS_GENERATOR} n1|n[23]|n(gg|gp|g|h)(?![a-z])|gas (generator|producer)$"
    r"|(core|gas (gen(erator)?|prod(ucer)?)|hp( spool| rotor| shaft)?) (speed|spd|(?=rpm))",
    "tat": r"tat(?![a-z])|total (air )?temp(erature)?",
    "serial": r"esn|serial( (number|num|no|nr))?|s ?n(?![a-z0-9])",
    "n1": r"n1",
    # What some makers call the EGT, and others another temperature.
    "station": r"t[456](?!\d)|tit(?![a-z])",
}
SIDES = _lookup(left="left l lh lt lft port", right="right r rh rt rgt stbd starboard", centre="centre center ctr")
ENGINE_WORDS = _words("eng engine e motor")
NEUTRAL = ENGINE_WORDS | _words(
    "no nr num pos position in of speed spd temp temperature core rotor shaft spool hp value turbine compressor "
    "actual act selected sel measured sensed physical lsp deg degs degree degrees"
)
# What a value came through. A serial with one of these words is not the engine's.
BOXES = _words(
    "aircraft ac airframe "
    "fdr dfdr ssfdr qar dar acms dfdau fdau recorder fadec eec ecu deec deecu dcu dau eiu eicas ecam eis"
)
SECONDARY = BOXES | _words(
    "arinc ch chan channel lane cha chb a b la lb ra rb pri primary tach tacho tachometer indicated indication ind "
    "disp display displayed backup standby raw avg average filt filtered digital analog trimmed capt"
)
ANOTHER_QUANTITY = _words(
    "other vib vibration vibr cmd command commanded demand target ref reference limit lim max min margin redline "
    "apu warn warning caution fail fault valid validity status flag exceed exceedance overspeed overtemp over "
    "corrected corr dot rate accel delta diff split trim bug fuel oil phase ips mils probe heat unit units quality"
)
# Words that may change what a value is, so that they are not a mere tag even if every column has them.
NEVER_A_TAG = _words(
    "predicted prediction estimated est expected model baseline normalized normalised deviation dev error err std "
    "peak mean setpoint gradient trend takeoff cruise v mv ma volt volts count counts rankine hex "
    "inbd inboard outbd outboard ib ob hi lo"
)
# Whole names.
PLAIN_NAMES = {
    "engine": r"(engine|eng|motor)( ?(id|name))?",
    "position": r"((engine|eng) ?)?(position|pos|side)|(engine|eng) ?(no|nr|num|number|index|idx|location)",
    "aircraft": r"(aircraft|a ?c|tail)( ?(id|no|number|reg|registration|tail))?|reg|registration|tailmark",
    "counter": r"((row|sample|record|frame|subframe|line) ?)?(index|idx|counter|count|no|number|num)?"
    r"|i|n|unnamed 0|index level 0",
    "rotor": r"(nr|(main )?rotor (speed|rpm)( nr)?)( [12])?( (%|pct|percent|rpm))*",
    "zone": r"((local|lcl) )?"
    r"(time ?zone|tz|(utc|gmt|tz|time ?zone|zone) ?(offset|offs?|ofst|ofs|diff)|offset( (from|to))? (utc|gmt))"
    r"( (h|hr|hrs|hours|min|mins|minutes|s|sec|seconds|hh mm))?",
    "week": r"(gps|gnss) ?(week|wk|wn)( (no|num|number))?|week( (no|num|number))?",
    "time_of_week": r"((gps|gnss) )?(i ?tow|tow|sow|(time|sec|secs|seconds) of week|week (sec|secs|seconds))( (s|ms))?",
}
CLOCK_WORDS = {
    "time": _words("time timestamp datetime stamp epoch unix elapsed offset t ts zeit uhrzeit heure hora srn sod"),
    "date": _words("date datum fecha"),
}
CLOCK_PARTS = _lookup(
    year="year yr",
    month="month",
    day="day",
    hour="hour hours hr hh",
    minute="minute minutes min",
    second="second seconds sec secs",
)
CLOCK_NEUTRAL = _words(
    "utc gmt z zulu iso local lcl lt relative rel sample recorder flight gps gnss of day since past after from "
    "midnight start in excel h hh mm ss dd yy yyyy hhmmss yyyymmdd ddmmyy mmddyy yymmdd fdr dfdr qar acms"
)
