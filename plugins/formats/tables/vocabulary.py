"""The usual headers. Case, spaces, punctuation, accents and units in brackets don't count."""

_HEADERS = {
    "name": "vessel name, ship name, name of vessel, vessel, ship, vsl name, vsl, name, "
    "vehicle name, schiff, schiffsname, buque, nave, navire, navio, schip, 선명, 선박명, 모선명, "
    "船名, судно, vessel id, id",
    "imo": "imo, imo number, imo no, ship imo, vessel imo, vessel imo number",
    "call_sign": "call sign, vessel call sign, 호출부호",
    "eta": "eta, eta berth, expected arrival, estimated arrival, planned arrival, arrival planned, "
    "scheduled arrival, estimated time of arrival, arrival, arrives, arr, etb, berthing, "
    "expected start, ankunft, llegada, arrivee, chegada, aankomst, 접안예정일시, 접안예정, "
    "입항예정일시, 입항일시, 접안일시, 입항, 접안, 预计到港, 到港",
    "etd": "etd, etd berth, expected departure, estimated departure, planned departure, "
    "departure planned, scheduled departure, estimated time of departure, departure, departs, dep, "
    "ets, sailing, expected end, abfahrt, salida, depart, partida, vertrek, 출항예정일시, "
    "출항예정, 출항일시, 이안일시, 출항, 预计离港, 离港",
    "loa": "loa, length overall, length over all, vessel length, ship length, length, lange, "
    "eslora, longueur, lengte, comprimento, 전장, 선박길이, 全長",
    "moves": "total moves, moves total, moves, container moves, number of moves, move count, "
    "boxes, containers, bewegungen, movimientos, mouvements",
    "discharge": "discharge, discharge moves, moves discharge, moves disch, disch, dis, "
    "discharging, unload, import, imports, import moves, 양하",
    "load": "load, load moves, moves load, loading, loads, export, exports, export moves, "
    "적하, 선적",
    "restows": "restows, restow, restow moves, moves restows, moves restow, shifting, shift, 이적",
    "position": "preferred position, pref position, position, berth position",
    "berth": "preferred berth, berth, berth name, berth no, liegeplatz, 선석, 泊位",
    "min_cranes": "min cranes, minimum cranes, cranes min, min qc, min gangs",
    "max_cranes": "max cranes, maximum cranes, cranes max, max qc, max gangs",
    "delay_cost": "delay cost, cost of delay, delay penalty",
    "earliest_start": "earliest start, earliest berthing, earliest arrival",
    "latest_end": "latest end, latest departure, deadline",
}
CALLS = {field: tuple(names.split(", ")) for field, names in _HEADERS.items()}
IDENTITIES = ("imo", "call_sign", "name")
"""What a ship is known by, the surest first."""
SHIPS = {field: CALLS[field] for field in (*IDENTITIES, "loa")}
OF_RULES = {"draft": ("draft", "draught", "max draft", "tiefgang", "calado", "흘수")}
"""Any other field that a rule reads is found by its own name."""
