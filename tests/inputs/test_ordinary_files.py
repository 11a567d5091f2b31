"""Files as people bring them: each is read, or settled by a line that its refusal offers."""

import pytest

from tests.inputs.readings import family_of, map_reader, outcome, table_reader
from wfrecomb.errors import InputError

BASES = {"A C": 0.5, "G T": 0.3, "A T": 0.2}
BITS = {"0 0 1": 0.5, "1 1 0": 0.3, "0 1 1": 0.2}
HLA = {"A*01:01 B*08:01": 0.6, "A*02:01 B*07:02": 0.4}
REPEATS = {"14 9.3": 0.5, "15 7": 0.3, "14 7": 0.2}

# A slash with spaces around it ends a line.
TABLES = {
    "read": [
        ("Hap,SNP1,SNP2,Freq,SE / I,A,C,0.5,0.01 / II,G,T,0.3,0.02 / III,A,T,0.2,0.01", BASES),
        ("Haplotype,rs1,rs2,n / *1,A,C,50 / *2,G,T,30 / *17,A,T,20", BASES),
        ("Haplotype,rs1,rs2,n / 01,A,C,50 / 02,G,T,30 / 03,A,T,20", BASES),
        ("Haplotype,rs1,rs2,n / 11,A,C,50 / 24,G,T,30 / 37,A,T,20", BASES),
        ("Type,rs1,rs2,n / wild,A,C,50 / risk,G,T,30 / rare2,A,T,20", BASES),
        ("Haplotype,Alleles,Count / H1,A-C,50 / H2,G-T,30 / H3,A-T,20", BASES),
        ("haplotype,rs1,rs2,count / AC,A,C,50 / GT,G,T,30 / AT,A,T,20", BASES),
        ("haplotype,freq,N / AC,0.5,200 / GT,0.3,200 / AT,0.2,200", BASES),
        ("haplotype,F,OR,P / AC,0.5,1.2,0.04 / GT,0.3,0.8,0.3 / AT,0.2,1.1,0.9", BASES),
        ("haplotype,count,expected / AC,50,35.0 / GT,30,15.0 / AT,20,35.0", BASES),
        ("Sequenz;Anzahl;Anteil / 001;50;0,5 / 110;30;0,3 / 011;20;0,2", BITS),
        ("Combinaison,Effectif / AC,50 / GT,30 / AT,20", BASES),
        ("H1,001,50 / H2,110,30 / H3,011,20", BITS),
        ("A B 6 / a b 4", {"A B": 0.6, "a b": 0.4}),
        ("A C 50 0.5 / G T 30 0.3 / A T 20 0.2", BASES),
        ("L1,L2,count,2N / A,C,50,100 / G,T,30,100 / A,T,20,100", BASES),
        ("50 A C / 30 G T / 20 A T", BASES),
        ("0.5,001 / 0.3,110 / 0.2,011", BITS),
        ("haplotype,count / A1B1,6 / A2B2,4", {"A1 B1": 0.6, "A2 B2": 0.4}),
        ("haplotype,count / A-1_B-2,6 / A-2_B-1,4", {"A-1 B-2": 0.6, "A-2 B-1": 0.4}),
        ("haplotype,count / +-+,6 / --+,4", {"+ - +": 0.6, "- - +": 0.4}),
        ("haplotype,count / CDe,6 / cde,4", {"C D e": 0.6, "c d e": 0.4}),
        ("Le,Se,P,count / Le,Se,P1,6 / le,se,P2,4", {"Le Se P1": 0.6, "le se P2": 0.4}),
        ("DYS19,TH01,count / 14,9.3,5 / 15,7,3 / 14,7,2", REPEATS),
        ("A,B,DRB1,n / 1,8,3,6 / 2,44,4,4", {"1 8 3": 0.6, "2 44 4": 0.4}),
        ("A,B,freq,rank / A*01:01,B*08:01,0.6,1 / A*02:01,B*07:02,0.4,2", HLA),
        ("rs1,D5S818,count / A,11,6 / G,12,4", {"A 11": 0.6, "G 12": 0.4}),
        ('haplotype,count,note / 001,50,5" / 110,30," / 011,20,"', BITS),
        ("haplotype,count / PAV,6 / AVI,4", {"P A V": 0.6, "A V I": 0.4}),
        ("haplotype,count / ABC,2 / BDA,1 / CAB,1", {"A B C": 0.5, "B D A": 0.25, "C A B": 0.25}),
        ("haplotype,XmnI,HincII,n / BEN,A,C,50 / CAR,G,T,30 / SEN,A,T,20", BASES),
        ("120 200 6 / 124 204 4", {"120 200": 0.6, "124 204": 0.4}),
        ("14 24 30 / 15 23 20", {"14 24": 0.6, "15 23": 0.4}),
        ("1 2 26 / 2 1 24", {"1 2": 0.52, "2 1": 0.48}),
        ("A,B,DRB1,n / 1,8,3,5 / 2,7,4,3 / 3,7,4,2", {"1 8 3": 0.5, "2 7 4": 0.3, "3 7 4": 0.2}),
        ("HLA-A,MICA,n / 01:01,008,6 / 02:01,004,4", {"01:01 008": 0.6, "02:01 004": 0.4}),
        ("A,B,DRB1,n / A*1,B*8,0301,6 / A*2,B*7,15,4", {"A*1 B*8 0301": 0.6, "A*2 B*7 15": 0.4}),
        ("DRB1,DRB345,n / 3:1,DRB3*01,6 / 1:1,NNNN,4", {"3:1 DRB3*01": 0.6, "1:1 NNNN": 0.4}),
        ("CSN1S1,CSN2,CSN3,n / B,A1,A,6 / C,A2,B,4", {"B A1 A": 0.6, "C A2 B": 0.4}),
        ("5-HTTLPR,rs25531,STin2,n / L,A,12,60 / S,G,10,15", {"L A 12": 0.8, "S G 10": 0.2}),
        ("-308,-238,TNFa,count / G,G,2,6 / A,G,11,4", {"G G 2": 0.6, "A G 11": 0.4}),
        ("A,B,n / 0101,0801,6 / 1101,0702,4", {"0101 0801": 0.6, "1101 0702": 0.4}),
        ("rs1,ACE,n / A,I,5 / G,D,3 / A,D,2", {"A I": 0.5, "G D": 0.3, "A D": 0.2}),
        ("rs1,VNTR,n / A,9,5 / G,10,3 / A,10,2", {"A 9": 0.5, "G 10": 0.3, "A 10": 0.2}),
        ("B,Bf,n / B7,S,5 / B8,F,3 / B7,F,2", {"B7 S": 0.5, "B8 F": 0.3, "B7 F": 0.2}),
        ("haplotype,count / SLK,2 / PVE,1 / TLR,1", {"S L K": 0.5, "P V E": 0.25, "T L R": 0.25}),
    ],
    # The first release read these as they are still read, and may have been right.
    "noted": [
        ("1 2 30 0.6 / 2 1 20 0.4", {"1 2": 0.6, "2 1": 0.4}),
        ("rs1,rs2,YRI,count / A,C,7,50 / G,T,61,30 / A,T,7,20", BASES),
        ("rs1,rs2,APOE,count / A,C,e2,50 / G,T,e3,30 / A,T,e4,20", BASES),
        ("60 120 200 / 15 124 204", {"120 200": 0.8, "124 204": 0.2}),
        ("3 14 23 / 1 15 24", {"14 23": 0.75, "15 24": 0.25}),
        ("60 1 8 3 / 40 2 7 15", {"1 8 3": 0.6, "2 7 15": 0.4}),
        ("haplotype,count,frequency / AC,10,0.5 / GT,60,0.3 / AT,30,0.2", BASES),
        ("haplotype,count / AC-T,6 / A-GT,4", {"A C - T": 0.6, "A - G T": 0.4}),
        ("12 1324 / 13 3142", {"1 3 2 4": 0.48, "3 1 4 2": 0.52}),
        ("CEU A C 50 / CEU G T 30 / CEU A T 20", BASES),
    ],
    "settled": [
        ("RS1,RS2,CLADE,COUNT / A,C,B,50 / G,T,D,30 / A,T,B,20", BASES),
        ("CSN2,CSN3,Year,Farm,n / A1,A,2019,3,6 / A2,B,2019,9,4", {"A1 A": 0.6, "A2 B": 0.4}),
        ("rs1,rs2,POP1,count / A,C,7,50 / G,T,61,30 / A,T,12,20", BASES),
        ("haplotype,CEU,YRI / AC,0.5,0.1 / GT,0.3,0.1 / AT,0.2,0.8", BASES),
        ("rs1,rs2,cases,controls / A,C,10,50 / G,T,60,30 / A,T,30,20", BASES),
        ("rs1,rs2,count,Year / A,C,50,2019 / G,T,30,2019 / A,T,20,2019", BASES),
        ("a,b,c,affected,count / 0,0,1,0,50 / 1,1,0,1,30 / 0,1,1,1,20", BITS),
        ("Nr,L1,L2,L3,count / 1,0,0,1,50 / 2,1,1,0,30 / 3,0,1,1,20", BITS),
        ("Clade,rs1,rs2,count / B,A,C,50 / D,G,T,30 / B,A,T,20", BASES),
        ("A,B,freq,D,r2 / A*01:01,B*08:01,0.6,0.2,0.9 / A*02:01,B*07:02,0.4,0.1,0.8", HLA),
        ("Lake,haplotype,n / Erie,AC,5 / Erie,GT,3 / Erie,AT,2 / Huron,AC,9", BASES),
        ("Year,haplotype,n / 2001,AC,5 / 2001,GT,3 / 2001,AT,2 / 2011,AC,9", BASES),
        ("pop,haplotype,freq / a,AC,0.5 / a,GT,0.3 / a,AT,0.2 / b,GC,1", BASES),
        ("Herd,rs1,rs2,n / Eyre,A,C,5 / Eyre,G,T,3 / Eyre,A,T,2 / Bega,A,C,9", BASES),
        (",CEU,YRI / haplotype,count,count / AC,50,1 / GT,30,2 / AT,20,7", BASES),
        ("Adh,Pgm / A,1 / G,2 / A,1 / G,1", {"A 1": 0.5, "G 2": 0.25, "G 1": 0.25}),
        ("Adh,Pgm / 12,14 / 13,15 / 12,14 / 12,14", {"12 14": 0.75, "13 15": 0.25}),
        ("haplotype,count / A,5 / B,3 / C,2", {"A": 0.5, "B": 0.3, "C": 0.2}),
        ("M,N,count / 1,2,30 / 2,1,20", {"1 2": 0.6, "2 1": 0.4}),
        ("L,M,N,freq / 1,2,1,0.6 / 2,1,2,0.4", {"1 2 1": 0.6, "2 1 2": 0.4}),
        ("LOCUS HAPLOTYPE F / W1 AC 0.5 / W1 GT 0.3 / W1 AT 0.2 / W2 CC 1", BASES),
        ("Block,Haplotype,n / 1,AC,5 / 1,GT,3 / 1,AT,2 / 2,TT,7 / 2,CA,3", BASES),
        ("haplotype,Cases %,Controls % / AC,60,50 / GT,40,50", {"A C": 0.5, "G T": 0.5}),
        ("m1,m2,m3,Rep1,count / 0,0,1,1,50 / 1,1,0,1,30 / 0,1,1,2,20", BITS),
        ("A,B,O,E / A,C,50,35 / G,T,30,15 / A,T,20,35", BASES),
        ("     30 14 24 /      20 15 23", {"14 24": 0.6, "15 23": 0.4}),
    ],
}
NO_POPULATIONS = [
    "haplotype,count / e2,8 / e3,78 / e4,14",
    "haplotype,count / Hap_1,8 / Hap_2,78",
    "haplotype,count / H 1,8 / H 4,78",
    "haplotype,count / HapA,8 / HapB,78",
    "haplotype,count / 1,8 / 2,78 / 3,14",
    "haplotype,count / C_-_AT_G,8 / T_GA_-_A_C,78",
    "haplotype,count / BEN,40 / CAR,30 / SEN,20 / CAM,10",
    "haplotype,count / Ben,40 / Car,30 / Sen,20",
    "BEN,40 / CAR,30",
    "haplotype,count / Ia,8 / Ib,78",
    "haplotype,count / 101,8 / 102,7 / 103,5 / 104,1",
    "haplotype,count / R1b,8 / I2a,78",
    "haplogroup,count / R1b1,8 / I2a2,78",
    "haplotype,count / DR3DQ2,8 / DR4DQ8,78 / DRxDQ5,1",
    "Haplotype,Country,Count / H1,UK,8 / H2,US,78",
    "haplotype,colour,origin,count / 0011,red,farm,8 / 11,blue,wild,78",
    "rs1,rs2,count / A/G,C/C,8 / A/A,C/T,78",
    "rs1,rs2,count / AG,CC,8 / AA,CT,78",
    "hap1,hap2,count / 0011,1100,8 / 0011,0011,78",
    "sample,rs1,rs2,age / i1,A,C,34 / i2,G,T,51",
    "SNP,H1,H2 / rs1,A,G / rs2,C,T / freq,0.6,0.4",
    ",B,b / A,40,10 / a,11,39",
]

# 2 cM from 1 Mb to 2 Mb, and 5 cM from there to 3 Mb, on chromosome 2.
MAPS = {
    "read": [
        "chr\tpos\trate\tcM / chr2\t1000000\t2\t0 / chr2\t2000000\t5\t2 / chr2\t3000000\t0\t7",
        "Chr,Position (Mb),Position (cM) / 2,0.5,0 / 2,2.0,3 / 2,3.0,8",
        "end,rate / 1000000,1e-8 / 2000000,2e-8 / 3000000,5e-8",
        "rates,ends / 2e-8,2000000 / 5e-8,3000000",
        "chr,pos,cM / 1,1e6,0 / ,3e6,1 / 2,1e6,0 / ,2e6,2 / ,3e6,7",
        "# on chromosome 2 / pos,cM / 1e6,0 / 2e6,2 / # formerly on LG 5 / 3e6,7",
        "Marker,Position,Map,Error / name,bp,cM,cM / a,1e6,0,0 / b,2e6,2,2 / c,3e6,7,7",
        "position_kb,cM / 1000,0 / 2000,2 / 3000,7",
        "Map position (bp),Map (cM) / 1000000,0 / 2000000,2 / 3000000,7",
        "chr:pos,bp,cM / 2:1000000,1000000,0 / 2:2000000,2000000,2 / 2:3000000,3000000,7",
        "chrom,chromStart,chromEnd,recomb_rate / 2,0,2000000,2e-8 / 2,2000000,3000000,5e-8",
        "start,end,cM/Mb / 1,2000000,2 / 2000001,3000000,5",
        "start,end,rate,cM / 1000000,2000000,2,0 / 2000000,3000000,5,2",
        "start,end,rate,cM / 0,1000000,4,4 / 1000000,2000000,2,2 / 2000000,3000000,5,5",
        "chr,start,end,cM / 2,999999,1000000,0 / 2,1999999,2000000,2 / 2,2999999,3000000,7",
        "pos,rate(cM/kb) / 1000000,0.002 / 2000000,0.005 / 3000000,NA",
        "2 1000000 2 0 / 2 2000000 5 2 / 2 3000000 0 7",
        "1000000 2 0 / 2000000 2 2 / 3000000 2 7",
        "bp,Integrated map (cM),distance to gene / 1e6,0,5e6 / 2e6,2,9e6 / 3e6,7,8e6",
        "Chr,Pos,cM,LG,chrom_length / 2,1e6,0,5,9e6 / 2,2e6,2,5,9e6 / 2,3e6,7,5,9e6",
        "2 9000001 0 1000000 / 2 9000002 2 2000000 / 2 9000003 7 3000000",
        "1000000 0 / 2000000 2 / 3000000 7",
        "V1,V2,V3,V4 / 2,a,0,1000000 / 2,b,2,2000000 / 2,c,7,3000000",
        "a 2 1000000 0.0 / b 2 2000000 2.0 / c 2 3000000 7.0",
        "Seq,bp,cM / Chr01,5,0 / Chr01,4000000,1 / Chr02,1000000,0 / Chr02,2000000,2 / Chr02,3e6,7",
    ],
    "settled": [
        "#chr pos male_cM female_cM / 2 1000000 0 0 / 2 2000000 1 2 / 2 3000000 2 7",
        "chr pos male female / 2 1000000 0 0 / 2 2000000 1 2 / 2 3000000 2 7",
        "2 1000000 0 0 / 2 2000000 1 2 / 2 3000000 2 7",
        "pos male_rate female_rate / 1000000 1 2 / 2000000 1 5 / 3000000 0 0",
        "sex,pos,cM / m,1e6,0 / m,2e6,1 / m,3e6,2 / f,1e6,0 / f,2e6,2 / f,3e6,7",
        "sex,pos,cM / m,1e6,0 / f,1e6,0 / m,2e6,1 / f,2e6,2 / m,3e6,2 / f,3e6,7",
        "Kr,bp,cM / 1,1500000,0.5 / 1,2500000,6 / 2,1000000,0 / 2,2000000,2 / 2,3000000,7",
        "pos_b37,pos_b38,cM / 900000,1000000,0 / 2100000,2000000,2 / 3300000,3000000,7",
        "start,end,cM / 0,1000000,1 / 1000000,2000000,3 / 2000000,3000000,8",
        "start,end,cM / 0,1000000,4 / 1000000,2000000,2 / 2000000,3000000,5",
        "pos,cM / 1,0 / 500000,3 / 1000000,1 / 2000000,2 / 3000000,5 / 4000000,1",
        "2 1000000 2 / 2 2000000 5 / 2 3000000 6",
        "pos rate / 1000000 2e-6 / 2000000 5e-6 / 3000000 0",
        "pos Morgans / 1000000 0 / 2000000 0.02 / 3000000 0.07",
        "POS male_position female_position / 1e6 0 0 / 2e6 1 2 / 3e6 2 7",
        "2 500000 0 / 2 1000000 2e-8 / 2 2000000 5e-8 / 2 3000000 6e-8",
        "pos,cM / 1000000,2 / 2000000,5 / 90000000,6",
        "Lage,cM / 1000000,0 / 2000000,2 / 3000000,7",
    ],
}
NO_MAPS = {
    "pos rho / 1000000 0.8 / 2000000 2 / 3000000 0": "scaled by the population size",
    "pos cM/100kb / 1000000 0.2 / 2000000 0.5 / 3000000 0.6": "Convert it to cM/Mb",
    "mid_pos cM/Mb / 500000 1 / 1500000 2 / 3500000 5": "middles of intervals",
    "0 1500000 2e-8 / 1600000 3000000 5e-8": "no rate from 1500000 to 1600000",
    "rate;region / 1;2:1-2,000,000 / 3;2:2,000,001-4,000,000": "window in one cell",
    "0 3000000 2e-8 / 5 3000000 5e-8": "overlaps",
    "pos rate / 1 2 / 3000000 5 / 5 1 / 4000000 1": "line 4: the positions are out of order",
    "pos rate / 1000000 -2 / 3000000 5": "line 2: expected a rate of 0 or more",
    "2 a 1000000 / 2 b 3000000": "fits no usual layout",
    "Kr,bp,cM / 19,1000000,0 / 19,3000000,7": "may name chromosomes",
    "pos,cM / 0.5,0 / 3.5,7": "map_position_unit: Mb",
    "pos,cM / 500,0 / 3500,7": "outside the map.*map_position_unit: kb",
}


@pytest.fixture
def save(tmp_path):
    def save(text, name="file.txt"):
        (tmp_path / name).write_text(text.replace(" / ", "\n") + "\n")
        return tmp_path / name

    return save


@pytest.mark.parametrize(
    ("text", "truth", "expected"), [(*each, kind) for kind in TABLES for each in TABLES[kind]]
)
def test_tables(save, text, truth, expected):
    assert outcome(table_reader(save(text)), truth) == expected


@pytest.mark.parametrize("text", NO_POPULATIONS)
def test_tables_that_give_no_population(save, text):
    with pytest.raises(InputError, match=r"file\.txt"):
        table_reader(save(text))()


def on_chromosome_2(path):
    return map_reader(path, positions=[10**6, 2 * 10**6, 3 * 10**6], chromosome="2")


@pytest.mark.parametrize(
    ("text", "expected"), [(each, kind) for kind in MAPS for each in MAPS[kind]]
)
def test_maps(save, text, expected):
    assert outcome(on_chromosome_2(save(text)), [0.02, 0.05]) == expected


@pytest.mark.parametrize(("text", "cause"), NO_MAPS.items())
def test_maps_that_give_no_distances(save, text, cause):
    with pytest.raises(InputError, match=rf"file\.txt.*{cause}"):
        on_chromosome_2(save(text))()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Marker,LG,Position (cM) / z,1,40 / a,2,1 / b,2,3 / x,2,4 / c,2,8", "read"),
        ("Locus,cM / c,0 / b,5 / a,7", "read"),
        ("a 2 1.0 / b 2 3.0 / c 2 8.0 / d 2 30.5", "read"),
        ("2 a 1 1000000 / 2 b 3 2000000 / 2 c 8 3000000", "read"),
        ("snp,pos,rate / a,1000000,2 / b,2000000,5 / c,3000000,0", "read"),
        ("Marker,Distance (cM) / z,0 / a,9 / b,2 / c,5", "settled"),
        ("Marker,male_cM,female_cM / a,0,1 / b,1,3 / c,2,8", "settled"),
        ("marker,chr,pos / a,2,1.5 / b,2,3.5 / c,2,8.5", "settled"),
        ("Parent,Marker,cM / P,a,0 / P,b,1 / P,c,2 / Q,a,0 / Q,b,2 / Q,c,7", "settled"),
        ("Marker,LG,cM / a,1,0 / b,1,2 / c,2,7", "refused"),
        ("LG,Assay,cM / 1,a,0 / 1,b,2 / 2,c,7 / 2,d,9", "refused"),
        ("Marker cM / group 1 / a 0 / b 2 / group 2 / x 3 / c 7", "refused"),
        ("Marker;cM / LG1; / a;0 / b;2 / LG2; / x;0 / c;7", "refused"),
        ("Marker;cM / one; / a;0 / b;2 / two; / x;0 / c;7", "settled"),
        ("Marker cM / # chr 1 / x 0 / y 40 / # chr 2 / a 0 / b 2 / c 7", "read"),
        ("Marker,cM / x,0 / a,5 / b,7 / y,0 / c,12", "settled"),
        ("Marker,bp,cM / a,1000000,0 / b,3000000,2 / c,2000000,7", "read"),
        ("Marker,cM / a,0 / chr1_5, / b,2 / chr1_9, / c,7", "read"),
        ("Marker,cM / a,0 / z,30 / b,2 / c,7", "read"),
        ("Marker,cM / b,2 / z,30 / a,0 / c,7", "read"),
        ("2 a 31 1000000 / 2 x 0 1500000 / 2 b 33 2000000 / 2 c 38 3000000", "read"),
        ("2 a 8 1000000 / 2 b 6 2000000 / 2 x 0 2500000 / 2 c 1 3000000", "read"),
        ("2 z 30 500000 / 2 x 0 600000 / 2 a 0 1000000 / 2 b 2 2000000 / 2 c 7 3000000", "settled"),
        ("Marker,Gruppe,cM / a,1,0 / b,1,2 / y,2,0 / c,2,9", "refused"),
        ("Marker,cM / a,0 / c,2 / b,7", "refused"),
        ("Marker,cM / a,0 / b,2 / d,7", "refused"),
    ],
)
def test_sites_are_found_in_a_map_by_name(save, text, expected):
    path, table = save(text), save("a,b,c,count / 0,0,1,5 / 1,1,0,3", "table.csv")
    for sites in {"markers": ["a", "b", "c"]}, {"initial": {"table": table.name}}:
        assert outcome(map_reader(path, **sites), [0.02, 0.05]) == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        *(
            (f"marker,cM / {one} / a,0 / b,2 / {two} / c,5 / d,9", "read")
            for one, two in [
                ("[LG1]", "[LG2]"),
                ("; group 1", "; group 2"),
                ("LG1 (2 markers),", "LG2 (2 markers),"),
                ("# LG A01", "# LG C01"),
                ("# LG-1.1", "# LG-1.2"),
                ("# map of scaffold_7", "# map of scaffold_12"),
            ]
        ),
        ("LG,marker,cM / 1,a,0 / ,b,2 / 2,c,5 / ,d,9", "read"),
        ("Gruppe,marker,cM / 1,a,0 / 1,b,2 / 2,c,5 / 2,d,9", "settled"),
        ("Bin,marker,cM / top,a,0 / top,b,2 / low,c,1 / low,d,5", "settled"),
    ],
)
def test_linkage_groups_however_they_are_marked(save, text, expected):
    read = map_reader(save(text), markers=[*"abcd"], crossovers="poisson")
    assert outcome(read, [0.02, float("inf"), 0.04]) == expected


@pytest.mark.parametrize("line", ["", "# Kopplungsgruppe 2", "marker,cM"])
def test_distances_that_start_again_below_a_line(save, line):
    path = save(f"marker,cM / a,0 / b,12 / {line} / c,5 / d,20")
    with pytest.raises(InputError, match="line 5: the distances start again from 5"):
        map_reader(path, markers=[*"bd"])()


@pytest.mark.parametrize(
    ("others", "is_human"),
    [("22 c 9 5 / 24 d 0 5 / 25 e 9 5 / 26 f 0 5", True), ("24 d 3 5 / 26 f 9 5", False)],
)
def test_x_is_23_only_in_a_human_map(save, others, is_human):
    path = save(f"23 a 0 1000000 / 23 b 2 2000000 / {others}")
    read = map_reader(path, positions=[10**6, 2 * 10**6], chromosome="X")
    assert outcome(read, [0.02]) == ("read" if is_human else "refused")
    assert read(map_rows={"1": "23"}) == ([0.02], ())


def test_a_few_rising_rates_headed_cm_get_a_note(save):
    sites = {"positions": [5_000_000, 5_010_000, 5_020_000]}
    rates = save("pos,cM / 5000000,0.5 / 5010000,1.2 / 5020000,2")
    assert outcome(map_reader(rates, **sites), [0.5e-4, 1.2e-4]) == "noted"
    assert outcome(map_reader(rates, **sites), [0.007, 0.008]) == "read"
    hotspot = save("pos,cM / 5000000,6 / 5010000,6.5 / 5020000,6.6")
    assert outcome(map_reader(hotspot, **sites), [0.005, 0.001]) == "read"
    [note] = family_of(hotspot.parent, map=hotspot.name, **sites).population.notes
    assert "`map_columns: {rate: cM}`" in note


@pytest.mark.parametrize("rate", [0.5, 0.693147])
def test_a_break_between_short_chromosomes(save, rate):
    path = save(f"position rate / 0 1e-8 / 100000 {rate} / 100001 1e-8 / 200000 0")
    rho, _ = map_reader(path, positions=[0, 50_000, 150_000], crossovers="poisson")()
    assert rho == pytest.approx([0.0005, float("inf")])


def test_a_column_that_chose_the_rows_is_not_called_unused(save):
    path = save("sex,pos,cM / m,1e6,0 / m,2e6,1 / f,1e6,0 / f,2e6,2")
    keys = {"map": path.name, "positions": [10**6, 2 * 10**6], "map_rows": {"sex": "f"}}
    assert not family_of(path.parent, **keys).population.notes
