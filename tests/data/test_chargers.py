"""Each layout is a publisher's, filled with made-up chargers."""

import pytest

from voltarena.errors import InputError


def feature(properties, kind="Point", coordinates=(6.9, 50.9)):
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "properties": properties, "geometry": geometry}


ADDRESS = {"ID": 5, "Title": "Depot", "Town": "Köln", "Latitude": 50.9, "Longitude": 6.9}
CONNECTIONS = [{"ID": 1, "PowerKW": 22, "Quantity": 2}, {"ID": 2, "PowerKW": 50, "Quantity": None}]
SOCKETS = {
    "name": "Depot",
    "socket:type2": "2",
    "socket:type2:output": "22 kW",
    "socket:type2:voltage": "400",
    "socket:type2_combo": "yes",
    "socket:type2_combo:output": "50000 W",
}
#: All describe one site, Depot, with a plug of 50 kW and two of 22 kW.
LAYOUTS = {
    "Bundesnetzagentur": (
        "Ladesäulenregister Bundesnetzagentur;;\nHinweis: ...;;\n;;\nStand: 01.06.2026;;\n"
        "Allgemeine Informationen;;;;;;;;;;;;1. Ladepunkt;;;2. Ladepunkt;;;3. Ladepunkt\n"
        "Ladeeinrichtungs-ID;Betreiber;Anzeigename (Karte);Status;Art der Ladeeinrichtung;"
        "Anzahl Ladepunkte;Nennleistung Ladeeinrichtung [kW];Straße;Ort;Breitengrad;Längengrad;"
        "Standortbezeichnung;Steckertypen1;Nennleistung Stecker1;EVSE-ID1;Steckertypen2;"
        "Nennleistung Stecker2;EVSE-ID2;Steckertypen3;Nennleistung Stecker3;Public Key3\n"
        "1;Werke;;In Betrieb;Normalladeeinrichtung;2;44;Weg;Köln;50,9;6,9;Depot;"
        '"AC Typ 2; AC Schuko";"22; 3,7";DE*1;AC Typ 2;22;DE*2;;;\n'
        '2;Werke;;In Wartung;Schnellladeeinrichtung;1;50;Weg;Köln;50,9;6,9;;DC;50;;;;;;;"AB\nCD"\n'
    ),
    "IRVE, a row a plug": (
        "nom_operateur,nom_station,coordonneesXY,nbre_pdc,id_pdc_itinerance,puissance_nominale\n"
        + "".join(
            f'Op,Depot,"[6.9, 50.9]",3,FRX{n},{kw}\n'
            for n, kw in ((1, 22), (2, 22000), (3, 50), (1, 22))
        )
    ),
    "National Chargepoint Registry": (
        "chargeDeviceID,name,latitude,longitude,town,chargeDeviceStatus,"
        + ",".join(
            f"connector{n}ID,connector{n}RatedOutputKW,connector{n}Status" for n in (1, 2, 3, 4)
        )
        + "\nab,Depot,50.9,6.9,Leeds,In service,1,22.0,In service,2,22.0,,3,50.0,,,,"
        "\ncd,Later,50.8,6.9,Leeds,Planned,1,7.0,,,,,,,,,,"
    ),
    "AFDC charging units": (
        "Fuel Type Code,Station Name,Latitude,Longitude,EV Level2 EVSE Num,EV DC Fast Count,"
        "EV J1772 Connector Count,EV J1772 Power Output (kW),EV CCS Connector Count,"
        "EV CCS Power Output (kW),EV CHAdeMO Connector Count,EV CHAdeMO Power Output (kW)\n"
        + "ELEC,Depot,50.9,6.9,2,1,1,22,0,,0,\n" * 2
        + "ELEC,Depot,50.9,6.9,2,1,0,,1,50,1,44\n"
    ),
    "OpenStreetMap GeoJSON": {
        "features": [feature(SOCKETS), {"type": "Feature", "geometry": None}]
    },
    "OpenStreetMap outline": {
        "features": [feature(SOCKETS, "Polygon", [[[6.8, 50.8], [7, 50.8], [7, 51], [6.8, 50.8]]])]
    },
    "Overpass": {"elements": [{"type": "node", "id": 1, "lat": 50.9, "lon": 6.9, "tags": SOCKETS}]},
    "Open Charge Map, compact": [
        {
            "AddressInfo": ADDRESS,
            "Connections": CONNECTIONS,
            "NumberOfPoints": 1,
            "StatusTypeID": 50,
        },
        {"AddressInfo": ADDRESS, "Connections": [], "StatusTypeID": 200},
    ],
    "Open Charge Map, verbose": [
        {
            "DataProvider": {
                "Title": "Contributors",
                "DataProviderStatusType": {"Title": "Manual"},
            },
            "OperatorInfo": {"Title": "Werke", "AddressInfo": None},
            "StatusType": {"IsOperational": True, "Title": "Operational"},
            "UserComments": None,
            "AddressInfo": {**ADDRESS, "Country": {"Title": "Germany"}},
            "Connections": [{**c, "Level": {"ID": 2, "Title": "Level 2"}} for c in CONNECTIONS],
        }
    ],
    "OCPI": {
        "data": [
            {
                "name": "Depot",
                "coordinates": {"latitude": "50.9", "longitude": "6.9"},
                "evses": [
                    {"connectors": [{"max_electric_power": w}]} for w in (22000, 22000, 50000)
                ],
            }
        ]
    },
    "well-known text": "Name;geometry;Ports;kW\nDepot;POINT (6.9 50.9);2;22\nDepot;"
    "POINT (6.9 50.9);1;50",
    "a pair, latitude first": 'site,geo_point_2d,power\nDepot,"50.9, 6.9",2 x 22 kW + 50 kW',
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(read, layout):
    chargers, _ = read("chargers", LAYOUTS[layout])
    assert sorted(chargers.power_kw) == [22, 22, 50]
    assert chargers.site_name == ("Depot",)
    assert chargers.site_lat_lon[0] == pytest.approx([50.9, 6.9])
    assert chargers.site_plugs.tolist() == [3]


def test_capacity_limits_sockets_to_the_strongest(read):
    chargers, _ = read("chargers", {"features": [feature({**SOCKETS, "capacity": 2})]})
    assert chargers.power_kw.tolist() == [50, 22]


def test_a_capacity_in_kw_is_not_a_number_of_plugs(read):
    chargers, summary = read("chargers", "lat,lon,Capacity (kW)\n50.9,6.9,22")
    assert chargers.power_kw.tolist() == [22]
    assert "--column power=NAME" in summary["warnings"][0]


def test_a_sites_power_is_shared_among_its_plugs(read):
    chargers, _ = read("chargers", "lat;lon;Anzahl Ladepunkte;Anschlussleistung\n50,9;6,9;2;44")
    assert chargers.power_kw.tolist() == [22, 22]


def test_power_by_level_is_assumed_with_a_warning(read):
    text = (
        "Fuel Type Code,Latitude,Longitude,EV Level1 EVSE Num,EV Level2 EVSE Num,EV DC Fast Count\n"
        "ELEC,42.3,-71.1,1,2,1\nCNG,42.4,-71.1,,,\n"
    )
    chargers, summary = read("chargers", text)
    assert chargers.power_kw.tolist() == [50, 7.2, 7.2, 1.9]
    assert summary["dropped_by_reason"] == {"not electric": 1}
    assert "--assumed-power-kw" in summary["warnings"][0]
    chargers, summary = read("chargers", text, assumed_power_kw=9)
    assert chargers.power_kw.tolist() == [9] * 4
    assert not summary["warnings"]


def test_a_register_is_cut_to_a_town_or_a_box(read):
    text = "Ort,lat,lon,kW\nKöln,50.9,6.9,11\nBonn,50.7,7.1,22\n"
    assert read("chargers", text, area="KOLN")[0].power_kw.tolist() == [11]
    assert read("chargers", text, bounds=(50, 7, 51, 8))[0].power_kw.tolist() == [22]
    with pytest.raises(InputError, match="Did you mean 'Bonn'"):
        read("chargers", text, area="Bon")
