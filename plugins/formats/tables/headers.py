"""The usual headers of each field. Case, spaces, punctuation, accents and units don't count."""

import difflib
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from quayplan.errors import InputError
from quayplan.plugins.formats.tables.grid import Row
from quayplan.plugins.formats.tables.text import Cell, key, plain, some, split_brackets

Usual = Mapping[str, Sequence[str]]
"""The usual headers of each field, the likeliest first."""

_HEADERS = {
    "name": "vessel name, ship name, name of vessel, vessel, ship, vsl name, vsl, name, "
    "vehicle name, schiff, schiffsname, buque, nave, navire, navio, schip, 선명, 선박명, 모선명, "
    "船名, судно, vessel id, id, nome do navio, embarcação, nome nave, nome della nave, "
    "scheepsnaam, naam schip, vaartuig, 英文船名, 中文船名, 船舶名称, 船舶名稱, 船名航次, "
    "本船名, 本船, 船舶名, 船舶",
    "imo": "imo, imo number, imo no, ship imo, vessel imo, vessel imo number",
    "call_sign": "call sign, vessel call sign, 호출부호",
    "call_id": "call id, port call id, call ref, call reference, transport call reference, "
    "visit id, visit, vessel visit, visit ref, visit reference, vcn, rotation no, "
    "rotation number, 모선항차",
    "voyage": "voyage, voyage no, voyage number, voy, voy no, voyage in out, voy in out, "
    "in out voyage, reise, reisenummer, viaje, viagem, viaggio, reis, 선사항차, 항차, "
    "航次, 航海番号",
    "voyage_in": "voyage in, voy in, in voyage, in voy, inbound voyage, ib voyage, ib vyg, "
    "import voyage, voyage import, arrival voyage, 입항항차, 进口航次, 進口航次, 輸入航海番号",
    "voyage_out": "voyage out, voy out, out voyage, out voy, outbound voyage, ob voyage, ob vyg, "
    "export voyage, voyage export, departure voyage, 출항항차, 出口航次, 輸出航海番号",
    "service": "service, service name, service code, svc, loop, route, dienst, servicio, serviço, "
    "servizio, 항로, 航线, 航線, 航路",
    "line": "line, shipping line, line operator, carrier, operator, vessel operator, reederei, "
    "rederij, naviera, armador, armateur, armatore, 선사, 船公司, 船社",
    "eta": "eta, eta berth, expected arrival, estimated arrival, planned arrival, "
    "arrival planned, scheduled arrival, estimated time of arrival, arrival, arrives, arr, etb, "
    "berthing, expected start, ankunft, llegada, arrivee, 접안예정일시, 접안예정, 입항예정일시, "
    "입항일시, 접안일시, 입항, 접안, 预计到港, planned berthing, expected berthing, "
    "previsão de chegada, chegada prevista, previsão chegada, chegada, atracação prevista, "
    "previsão de atracação, atracação, arrivo previsto, previsto arrivo, arrivo stimato, arrivo, "
    "verwachte aankomst, geplande aankomst, aankomst, 预计抵港, 计划到港, 计划抵港, 抵港, 到港, "
    "预计靠泊, 计划靠泊, 靠泊, 預計到港, 預定到港, 預計靠泊, 入港予定, 到着予定, 着岸予定, 入港, "
    "到着, 着岸",
    "etd": "etd, etd berth, expected departure, estimated departure, planned departure, "
    "departure planned, scheduled departure, estimated time of departure, departure, departs, "
    "dep, ets, sailing, expected end, abfahrt, salida, depart, 출항예정일시, 출항예정, 출항일시, "
    "이안일시, 출항, 预计离港, previsão de saída, saída prevista, previsão saída, "
    "partida prevista, partida, saída, desatracação prevista, previsão de desatracação, "
    "desatracação, partenza prevista, prevista partenza, partenza stimata, partenza, "
    "verwacht vertrek, verwachte vertrek, gepland vertrek, vertrek, 计划离港, 离港, 预计离泊, "
    "计划离泊, 离泊, 預計離港, 預定離港, 離港, 出港予定, 出発予定, 離岸予定, 出港, 出発, 離岸",
    "loa": "loa, length overall, length over all, vessel length, ship length, length, lange, "
    "eslora, longueur, lengte, comprimento, 전장, 선박길이, 全長, comprimento total, "
    "comprimento do navio, lunghezza, lunghezza fuori tutto, lunghezza nave, lft, scheepslengte, "
    "lengte over alles, 船舶长度, 总长, 全长, 船舶總長, 總長, 船长, 船長",
    "moves": "total moves, moves total, moves, container moves, number of moves, move count, "
    "boxes, containers, bewegungen, movimientos, mouvements, movimentos, total de movimentos, "
    "contentores, contêineres, movimenti, movimenti totali, contenitori, bewegingen, "
    "aantal moves, aantal containers, 总箱量, 箱量, 作业箱量, 装卸箱量, 箱数, 取扱本数, "
    "荷役本数, 本数, コンテナ数",
    "discharge": "discharge, discharge moves, moves discharge, moves disch, disch, dis, "
    "discharging, unload, import, imports, import moves, 양하, descarga, desembarque, sbarco, "
    "lossen, lossing, 卸箱量, 卸箱, 卸船, 进口箱量, 揚げ, 揚, 揚本数, 揚げ本数",
    "load": "load, load moves, moves load, loading, loads, export, exports, export moves, 적하, "
    "선적, embarque, imbarco, laden, 装箱量, 装箱, 装船, 出口箱量, 積み, 積, 積本数, 積み本数",
    "restows": "restows, restow, restow moves, moves restows, moves restow, shifting, shift, "
    "s/h, 이적, remoções, 翻舱, 倒箱, シフト",
    "position": "preferred position, pref position, position, berth position",
    "berth": "preferred berth, berth, berth name, berth no, liegeplatz, 선석, 泊位, berço, "
    "ormeggio, accosto, ligplaats, バース",
    "min_cranes": "min cranes, minimum cranes, cranes min, min qc, min gangs",
    "max_cranes": "max cranes, maximum cranes, cranes max, max qc, max gangs",
    "delay_cost": "delay cost, cost of delay, delay penalty",
    "earliest_start": "earliest start, earliest berthing, earliest arrival",
    "latest_end": "latest end, latest departure, deadline",
    "ata": "ata, ata berth, actual arrival, arrival actual, actual time of arrival, "
    "arrival realized, arrival realised, ist ankunft, llegada real, arrivée réelle, "
    "chegada real, chegada efetiva, arrivo effettivo, werkelijke aankomst, 실제입항일시, "
    "实际到港, 实际抵港, 實際到港, 入港実績",
    "atb": "atb, actual berthing, berthing actual, actual time of berthing, atracação real, "
    "atracação efetiva, 실제접안일시, 实际靠泊, 實際靠泊, 着岸実績",
    "atd": "atd, atd berth, ats, actual departure, departure actual, actual time of departure, "
    "departure realized, departure realised, ist abfahrt, salida real, départ réel, saída real, "
    "saída efetiva, partenza effettiva, werkelijk vertrek, 실제출항일시, 实际离港, 实际离泊, "
    "實際離港, 出港実績, 離岸実績",
    "status": "status, call status, vessel status, visit status, voyage status, schedule status, "
    "port call status, status code, state, phase, zustand, estado, estatus, statut, état, "
    "situação, stato, toestand, статус, 상태, 진행상태, 状态, 船舶状态, 狀態, 状態, 状況, "
    "ステータス",
    "work_start": "work start, work started, start of work, operations start, ops start",
    "work_end": "work end, work completed, end of work, operations end, ops end",
    "alongside": "alongside, already alongside, at berth, berthed",
    "remaining_moves": "remaining moves, moves remaining, moves left, moves to go, "
    "restbewegungen, movimientos restantes, mouvements restants, movimentos restantes, "
    "movimenti rimanenti, resterende moves, 잔여물량, 剩余箱量, 残本数",
}
CALLS = {field: tuple(names.split(", ")) for field, names in _HEADERS.items()}
IDENTITIES = ("imo", "call_sign", "name")
"""What a ship is known by, the surest first."""
LABELS = ("imo", "call_sign", "call_id", "voyage", "voyage_in", "voyage_out", "service", "line")
"""Texts that describe a call, and change no plan."""
OF_RULES = {
    "draft": "draft, draught, max draft, tiefgang, calado, 흘수, pescaggio, diepgang, 吃水, 喫水",
    "longest_bay": "longest bay, longest bay moves, heaviest bay, heaviest crane moves",
    "side": "side, side alongside, berthing side, berth side",
}
"""Any other field that a rule reads is found by its own name."""

_TRAILING_UNIT = re.compile(r"(.+?)[ _,/]+(?:in )?(m|metres|meters|ft|feet|utc|gmt|lt|local)\.?")
PER = r"(?:/ ?|per[ _])(?P<period>h|hr|hour|d|day|step)\b"
_RATE = re.compile(rf"(.+?)[ _,]*({PER})")
_DATE = ("date", "datum", "fecha", "일자", "일", "日期", "日付", "日")
_TIME = (
    "time",
    "hour",
    "zeit",
    "uhrzeit",
    "hora",
    "heure",
    "시간",
    "시각",
    "ora",
    "tijd",
    "时间",
    "時間",
    "時刻",
)
_BOTH = ("datetime", "日時", "datahora", "dataora")
# As in "Data de chegada" and "Ora arrivo".
_LEADING = re.compile(r"(data ?(?:[/e] ?)?h?ora|data|h?ora)[ _.]+(?:d[aeio][ _]+)?(.+)")


class Ambiguous(InputError):
    def __init__(self, columns: Sequence["Column"]) -> None:
        super().__init__(f"could be {columns[0]} or {columns[1]}")
        self.columns = columns


class Column(NamedTuple):
    place: int
    header: str

    @property
    def unit(self) -> str:
        return _stem_and_unit(self.header)[1]

    @property
    def letter(self) -> str:
        letters, number = "", self.place + 1
        while number:
            number, letter = divmod(number - 1, 26)
            letters = chr(ord("A") + letter) + letters
        return letters

    def says(self, pattern: str) -> bool:
        return re.search(pattern, plain(self.header).replace("_", " ")) is not None

    def __str__(self) -> str:
        return f"column {self.letter}" + (f" ({some([self.header])})" if self.header else "")


Columns = dict[str, list[Column]]
"""By field; a list is empty if the table lacks it."""


def usual_headers(of_rules: Iterable[str]) -> dict[str, tuple[str, ...]]:
    return CALLS | {name: tuple(OF_RULES.get(name, name).split(", ")) for name in of_rules}


def _stem_and_unit(header: Cell) -> tuple[str, str]:
    stem, unit = split_brackets(header[:200] if isinstance(header, str) else header)
    if not unit and (match := _RATE.fullmatch(stem) or _TRAILING_UNIT.fullmatch(stem)):
        return match[1], match[2]
    return stem, unit


class Vocabulary:
    """Finds fields by the headers that the config gives them, or else by their usual ones."""

    def __init__(self, usual: Usual, mapped: Usual) -> None:
        self.usual = {field: [key(name) for name in names] for field, names in usual.items()}
        self.mapped = mapped
        self._fields = {
            name + ending: field
            for endings in ((*_DATE, *_TIME, *_BOTH), ("",))
            for field, names in self.usual.items()
            for name in names
            for ending in endings
        }
        self._whole = {name for names in self.usual.values() for name in names}
        self._whole |= {n + e for n in self._whole for e in (*_DATE, *_TIME, *_BOTH)}
        self._fields |= {key(name): field for field, names in mapped.items() for name in names}
        self._fields.pop("", None)

    def fields_in(self, row: Row) -> set[str]:
        texts = [cell for cell in row.cells if isinstance(cell, str) and 0 < len(cell) < 200]
        return set(filter(None, map(self.field_of, texts)))

    def field_of(self, header: str) -> str | None:
        return self._fields.get(key(header)) or self._fields.get(self._key(header))

    def score(self, row: Row) -> int:
        return len(self.fields_in(row))

    def find(self, field: str, columns: Sequence[Column], dated: bool = False) -> list[Column]:
        """The field's column. A date may have a second, for the time; the config may give more."""
        if field in self.mapped:
            return [named(name, columns) for name in self.mapped[field] if name]
        taken = {key(name) for names in self.mapped.values() for name in names}
        by_key: dict[str, list[Column]] = {}
        for column in columns:
            if column.header and key(column.header) not in taken:
                by_key.setdefault(self._key(column.header), []).append(column)
        for name in self.usual.get(field, ()):
            if found := _dated(name, by_key) if dated else _only(by_key.get(name, [])):
                return found
        return []

    def find_all(self, field: str, columns: Sequence[Column]) -> list[Column]:
        """Every column with one of the field's headers, for a field that may have several."""
        if field in self.mapped:
            return self.find(field, columns)
        return [c for c in columns if c.header and self._fields.get(self._key(c.header)) == field]

    def knows_whole(self, header: str) -> bool:
        """Whether any brackets are part of a usual header, as in "Cranes (max)", and no unit."""
        return key(header) in self._whole

    def _key(self, header: str) -> str:
        stem, unit = _stem_and_unit(header)
        if leading := _LEADING.fullmatch(stem):
            ending = {"data": "date", "hora": "time", "ora": "time"}.get(leading[1], "datetime")
            return key(leading[2]) + ending
        # "Moves per hour" is another thing than moves; only a cost is the same at any rate.
        is_speed = re.search(PER, unit) and not re.search("cost|penalty", stem)
        return key(header if is_speed or self.knows_whole(header) else stem)


def _only(columns: Sequence[Column]) -> list[Column]:
    if len(columns) > 1:
        raise Ambiguous(columns)
    return list(columns)


def _dated(name: str, by_key: Mapping[str, list[Column]]) -> list[Column]:
    def ending_in(endings: Sequence[str]) -> list[Column]:
        return _only([column for ending in endings for column in by_key.get(name + ending, ())])

    day, whole, hour = ending_in(_DATE), ending_in(("", *_BOTH)), ending_in(_TIME)
    found = day + hour if day and hour else day + whole + hour
    if len(found) == 1:
        # A bare "Date" to its left, or "Time" to its right, belongs to it.
        # "Data" is a date only in Portuguese and Italian.
        days = (*_DATE, "data") if by_key.keys() & {"navio", "nave"} else _DATE
        for names, side in ((_TIME, 1), (days, -1)):
            for column in (column for bare in names for column in by_key.get(bare, ())):
                if column.place == found[0].place + side:
                    return sorted([*found, column])
    return found


def named(name: str, columns: Sequence[Column]) -> Column:
    """The column that the config names, by its header or as "column D"."""
    for matches in (
        [column for column in columns if column.header == name],
        [column for column in columns if key(column.header) == key(name) != ""],
        [column for column in columns if key(_stem_and_unit(column.header)[0]) == key(name) != ""],
        [column for column in columns if key(str(Column(column.place, ""))) == key(name)],
    ):
        if len(matches) > 1:
            raise InputError(
                f"{name!r} could be {matches[0]} or {matches[1]}; "
                f'write "{Column(matches[0].place, "")}" for the first'
            )
        if matches:
            return matches[0]
    raise InputError(f"no column is headed {name!r}; {nearest([name], columns)}")


def setting_for(chosen: Sequence[Column], columns: Sequence[Column]) -> str | list[str]:
    """As a config names them: each by its header, if that is its own."""
    stems = [key(split_brackets(column.header)[0]) for column in columns]
    names = []
    for column in chosen:
        stem = key(split_brackets(column.header)[0])
        is_own = stem and stems.count(stem) == 1
        names.append(column.header if is_own else f"column {column.letter}")
    return names if len(names) > 1 else "".join(names)


def nearest(names: Sequence[str], columns: Sequence[Column]) -> str:
    headers = {key(_stem_and_unit(c.header)[0]): c.header for c in columns if c.header}
    for name in names:
        if near := difflib.get_close_matches(key(name), headers, n=1, cutoff=0.79):
            return f"did you mean {headers[near[0]]!r}?"
    return f"choose from {some(list(headers.values()), 25)}"
