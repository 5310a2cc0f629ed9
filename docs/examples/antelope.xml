<VORTEXInputFile Version="10.5.4.0">
  <GeneralProjectInformation title="Island antelope">
    <ProjectTitle>Island antelope</ProjectTitle>
    <ProjectPath>C:\Projects</ProjectPath>
    <ProjectNotes>An invented herd. Its rates are illustrative.</ProjectNotes>
    <IsSavedFormatEU>False</IsSavedFormatEU>
    <nscenes>2</nscenes>
    <SpecialOptions>
      <rtGraphs>False</rtGraphs>
      <quietRuns>True</quietRuns>
      <breedPriority>0</breedPriority>
      <MKsubset>0</MKsubset>
      <dynamicISupdate>False</dynamicISupdate>
      <HoldingPen>0</HoldingPen>
      <TranslocateRandom>False</TranslocateRandom>
      <UndocumentedOptions></UndocumentedOptions>
    </SpecialOptions>
  </GeneralProjectInformation>
  <Scenario scenario="1">
    <Notes scenario="1">
      <Scene></Scene>
      <Species></Species>
      <StateVar></StateVar>
      <Dispersal></Dispersal>
      <ReproSystem></ReproSystem>
      <ReproRates></ReproRates>
      <Mortality></Mortality>
      <Catastrophe></Catastrophe>
      <MateMonop></MateMonop>
      <InitN></InitN>
      <K>80</K>
      <Harvest></Harvest>
      <Supplementation></Supplementation>
      <Genetics></Genetics>
    </Notes>
    <Settings scenario="1">
      <Name>Baseline</Name>
      <ST>False</ST>
      <nRuns>200</nRuns>
      <nYears>50</nYears>
      <YrDays>365</YrDays>
      <ExtDef1Sex>True</ExtDef1Sex>
      <ExtDefFunc>False</ExtDefFunc>
      <ExtDefN></ExtDefN>
      <nPops>1</nPops>
      <PopBase>False</PopBase>
      <vMacroFile></vMacroFile>
      <Rfile></Rfile>
      <AnimListFlag>0</AnimListFlag>
      <fullAnimList>0</fullAnimList>
      <censusRuns>0</censusRuns>
      <outHFlag>False</outHFlag>
      <outGSvars>0</outGSvars>
      <outPSvars>0</outPSvars>
      <GDinclude>False</GDinclude>
      <PSinclude>False</PSinclude>
      <ExcludeLastPop>False</ExcludeLastPop>
      <delayMort0>False</delayMort0>
    </Settings>
    <ModelSteps scenario="1">
      <Step>EV</Step>
      <Step>Breed</Step>
      <Step>Mortality</Step>
      <Step>Age</Step>
      <Step>Disperse</Step>
      <Step>Harvest</Step>
      <Step>Supplement</Step>
      <Step>rCalc</Step>
      <Step>Ktruncation</Step>
      <Step>GSUpdate</Step>
      <Step>PSUpdate</Step>
      <Step>ISUpdate</Step>
      <Step>Census</Step>
    </ModelSteps>
    <SpeciesDescription scenario="1">
      <InbrDepr>True</InbrDepr>
      <LethalEquiv>6.29</LethalEquiv>
      <PercentLethals>50</PercentLethals>
      <EVldcorrelation>0.5</EVldcorrelation>
      <EVcorrelation>0</EVcorrelation>
      <useBetaEV>False</useBetaEV>
      <Catastrophes nCats="1">
        <CatLabel>Drought</CatLabel>
      </Catastrophes>
    </SpeciesDescription>
    <StateVariables scenario="1">
      <GlobalStateVariables GSvars="0"></GlobalStateVariables>
      <PopulationStateVariables PSvars="0"></PopulationStateVariables>
      <IndividualStateVariables ISvars="0"></IndividualStateVariables>
    </StateVariables>
    <DefaultVarValues nDefs="0"></DefaultVarValues>
    <ReproductiveSystem scenario="1">
      <Monogamy>False</Monogamy>
      <Polygamy>True</Polygamy>
      <LTMonogamy>False</LTMonogamy>
      <LTPolygamy>False</LTPolygamy>
      <Hermaphroditic>False</Hermaphroditic>
      <FemaleBreedingAge>2</FemaleBreedingAge>
      <MaleBreedingAge>2</MaleBreedingAge>
      <FemaleLastBreedingAge>12</FemaleLastBreedingAge>
      <MaleLastBreedingAge>12</MaleLastBreedingAge>
      <MaximumAge>12</MaximumAge>
      <maxBroods>1</maxBroods>
      <maxBroodSize>2</maxBroodSize>
      <UseNormal>False</UseNormal>
      <UseFullDistr>True</UseFullDistr>
      <SexRatio>50</SexRatio>
      <DepOffspring>0</DepOffspring>
    </ReproductiveSystem>
    <StableAgeDistribution scenario="1">Stable</StableAgeDistribution>
    <TranslocateOption scenario="1">
      <Translocate>False</Translocate>
      <TranslocationSurvival>100</TranslocationSurvival>
      <TranslocationRelSurvival>100</TranslocationRelSurvival>
      <TranslocationIf>1</TranslocationIf>
      <ISHarvest>0</ISHarvest>
    </TranslocateOption>
    <GeneticManagement scenario="1">
      <ImportStudbook>False</ImportStudbook>
      <StudbookFile></StudbookFile>
      <StudbookAppend>False</StudbookAppend>
      <NeutralLoci>1</NeutralLoci>
      <Tally1Locus>True</Tally1Locus>
      <TallyOtherLoci>False</TallyOtherLoci>
      <TallyAllLoci>False</TallyAllLoci>
      <ImportAlleleFreqsFile>False</ImportAlleleFreqsFile>
      <AlleleFreqsFile></AlleleFreqsFile>
      <Freq2Kinships>False</Freq2Kinships>
      <OutputGenePop>False</OutputGenePop>
      <OutputAlleleFreqFile>False</OutputAlleleFreqFile>
      <mkGD>False</mkGD>
      <mkGDist>False</mkGDist>
      <MutationLoci>0</MutationLoci>
      <MutationRate>0</MutationRate>
      <MateTriesIS>0</MateTriesIS>
    </GeneticManagement>
    <PopulationRates scenario="1">
      <Population pop="1">
        <Label>Population1</Label>
        <PopStateVariables pop="1"></PopStateVariables>
        <DensityDependence pop="1">
          <DDRepro>False</DDRepro>
          <DDP0>50</DDP0>
          <DDPK>25</DDPK>
          <DDAllee>1</DDAllee>
          <DDSlope>2</DDSlope>
        </DensityDependence>
        <ReproductiveRates pop="1">
          <PercentBreed>75</PercentBreed>
          <EVBreed>10</EVBreed>
          <Brood n="0">0</Brood>
          <Brood n="1">100</Brood>
          <BroodMean>2</BroodMean>
          <BroodSD>1</BroodSD>
          <BroodSize size="1">90</BroodSize>
          <BroodSize size="2">10</BroodSize>
        </ReproductiveRates>
        <MortalityRates pop="1">
          <FemaleMort age="0">35</FemaleMort>
          <EVFemaleMort age="0">8</EVFemaleMort>
          <FemaleMort age="1">15</FemaleMort>
          <EVFemaleMort age="1">4</EVFemaleMort>
          <FemaleMort age="2">10</FemaleMort>
          <EVFemaleMort age="2">3</EVFemaleMort>
          <MaleMort age="0">35</MaleMort>
          <EVMaleMort age="0">8</EVMaleMort>
          <MaleMort age="1">15</MaleMort>
          <EVMaleMort age="1">4</EVMaleMort>
          <MaleMort age="2">14</MaleMort>
          <EVMaleMort age="2">3</EVMaleMort>
        </MortalityRates>
        <Catastrophes pop="1">
          <Catastrophe cat="1">
            <Label>Drought</Label>
            <GlobalLocal>Local</GlobalLocal>
            <Frequency>5</Frequency>
            <SeverityRepro>0.5</SeverityRepro>
            <SeverityMort>0.75</SeverityMort>
          </Catastrophe>
        </Catastrophes>
        <Monopolization pop="1">
          <PercentMales>40</PercentMales>
        </Monopolization>
        <InitialPopulationSize pop="1">
          <InitialN>40</InitialN>
        </InitialPopulationSize>
        <CarryingCapacity pop="1">
          <K>80</K>
          <EVK>0</EVK>
          <Ktrend>False</Ktrend>
          <Kyears>5</Kyears>
          <Kchange>-10</Kchange>
          <Kcriteria>False</Kcriteria>
          <Ktest>=N</Ktest>
          <Kpriority>0</Kpriority>
          <AllowK>False</AllowK>
          <KAllow>1</KAllow>
        </CarryingCapacity>
        <Harvest pop="1">
          <Harvest>False</Harvest>
          <StartYear>0</StartYear>
          <EndYear>0</EndYear>
          <Interval>1</Interval>
          <HarvCriteria>1</HarvCriteria>
          <IHarvCriteria>1</IHarvCriteria>
          <FemalesAge age="0">0</FemalesAge>
          <FemalesAge age="1">0</FemalesAge>
          <FemalesAge age="2">0</FemalesAge>
          <MalesAge age="0">0</MalesAge>
          <MalesAge age="1">0</MalesAge>
          <MalesAge age="2">0</MalesAge>
        </Harvest>
        <Supplementation pop="1">
          <Supplement>False</Supplement>
          <StartYear>0</StartYear>
          <EndYear>0</EndYear>
          <Interval>1</Interval>
          <Criteria>1</Criteria>
          <FemalesAge age="0">0</FemalesAge>
          <FemalesAge age="1">0</FemalesAge>
          <FemalesAge age="2">0</FemalesAge>
          <MalesAge age="0">0</MalesAge>
          <MalesAge age="1">0</MalesAge>
          <MalesAge age="2">0</MalesAge>
        </Supplementation>
        <GeneticManagement pop="1">
          <BreedMaintainK>False</BreedMaintainK>
          <AvoidInbr>False</AvoidInbr>
          <AvoidInbrF>1</AvoidInbrF>
          <PairMKdynamic>False</PairMKdynamic>
          <PairMKStatic>False</PairMKStatic>
          <SetKin>0</SetKin>
          <MaxNMates>0</MaxNMates>
          <NumTriesFindMate>10</NumTriesFindMate>
        </GeneticManagement>
      </Population>
    </PopulationRates>
  </Scenario>
  <Scenario scenario="2">
    <Notes scenario="2">
      <Scene></Scene>
      <Species></Species>
      <StateVar></StateVar>
      <Dispersal></Dispersal>
      <ReproSystem></ReproSystem>
      <ReproRates></ReproRates>
      <Mortality></Mortality>
      <Catastrophe></Catastrophe>
      <MateMonop></MateMonop>
      <InitN></InitN>
      <K>80</K>
      <Harvest></Harvest>
      <Supplementation></Supplementation>
      <Genetics></Genetics>
    </Notes>
    <Settings scenario="2">
      <Name>Releases</Name>
      <ST>False</ST>
      <nRuns>200</nRuns>
      <nYears>50</nYears>
      <YrDays>365</YrDays>
      <ExtDef1Sex>True</ExtDef1Sex>
      <ExtDefFunc>False</ExtDefFunc>
      <ExtDefN></ExtDefN>
      <nPops>1</nPops>
      <PopBase>False</PopBase>
      <vMacroFile></vMacroFile>
      <Rfile></Rfile>
      <AnimListFlag>0</AnimListFlag>
      <fullAnimList>0</fullAnimList>
      <censusRuns>0</censusRuns>
      <outHFlag>False</outHFlag>
      <outGSvars>0</outGSvars>
      <outPSvars>0</outPSvars>
      <GDinclude>False</GDinclude>
      <PSinclude>False</PSinclude>
      <ExcludeLastPop>False</ExcludeLastPop>
      <delayMort0>False</delayMort0>
    </Settings>
    <ModelSteps scenario="2">
      <Step>EV</Step>
      <Step>Breed</Step>
      <Step>Mortality</Step>
      <Step>Age</Step>
      <Step>Disperse</Step>
      <Step>Harvest</Step>
      <Step>Supplement</Step>
      <Step>rCalc</Step>
      <Step>Ktruncation</Step>
      <Step>GSUpdate</Step>
      <Step>PSUpdate</Step>
      <Step>ISUpdate</Step>
      <Step>Census</Step>
    </ModelSteps>
    <SpeciesDescription scenario="2">
      <InbrDepr>True</InbrDepr>
      <LethalEquiv>6.29</LethalEquiv>
      <PercentLethals>50</PercentLethals>
      <EVldcorrelation>0.5</EVldcorrelation>
      <EVcorrelation>0</EVcorrelation>
      <useBetaEV>False</useBetaEV>
      <Catastrophes nCats="1">
        <CatLabel>Drought</CatLabel>
      </Catastrophes>
    </SpeciesDescription>
    <StateVariables scenario="2">
      <GlobalStateVariables GSvars="0"></GlobalStateVariables>
      <PopulationStateVariables PSvars="0"></PopulationStateVariables>
      <IndividualStateVariables ISvars="0"></IndividualStateVariables>
    </StateVariables>
    <DefaultVarValues nDefs="0"></DefaultVarValues>
    <ReproductiveSystem scenario="2">
      <Monogamy>False</Monogamy>
      <Polygamy>True</Polygamy>
      <LTMonogamy>False</LTMonogamy>
      <LTPolygamy>False</LTPolygamy>
      <Hermaphroditic>False</Hermaphroditic>
      <FemaleBreedingAge>2</FemaleBreedingAge>
      <MaleBreedingAge>2</MaleBreedingAge>
      <FemaleLastBreedingAge>12</FemaleLastBreedingAge>
      <MaleLastBreedingAge>12</MaleLastBreedingAge>
      <MaximumAge>12</MaximumAge>
      <maxBroods>1</maxBroods>
      <maxBroodSize>2</maxBroodSize>
      <UseNormal>False</UseNormal>
      <UseFullDistr>True</UseFullDistr>
      <SexRatio>50</SexRatio>
      <DepOffspring>0</DepOffspring>
    </ReproductiveSystem>
    <StableAgeDistribution scenario="2">Stable</StableAgeDistribution>
    <TranslocateOption scenario="2">
      <Translocate>False</Translocate>
      <TranslocationSurvival>100</TranslocationSurvival>
      <TranslocationRelSurvival>100</TranslocationRelSurvival>
      <TranslocationIf>1</TranslocationIf>
      <ISHarvest>0</ISHarvest>
    </TranslocateOption>
    <GeneticManagement scenario="2">
      <ImportStudbook>False</ImportStudbook>
      <StudbookFile></StudbookFile>
      <StudbookAppend>False</StudbookAppend>
      <NeutralLoci>1</NeutralLoci>
      <Tally1Locus>True</Tally1Locus>
      <TallyOtherLoci>False</TallyOtherLoci>
      <TallyAllLoci>False</TallyAllLoci>
      <ImportAlleleFreqsFile>False</ImportAlleleFreqsFile>
      <AlleleFreqsFile></AlleleFreqsFile>
      <Freq2Kinships>False</Freq2Kinships>
      <OutputGenePop>False</OutputGenePop>
      <OutputAlleleFreqFile>False</OutputAlleleFreqFile>
      <mkGD>False</mkGD>
      <mkGDist>False</mkGDist>
      <MutationLoci>0</MutationLoci>
      <MutationRate>0</MutationRate>
      <MateTriesIS>0</MateTriesIS>
    </GeneticManagement>
    <PopulationRates scenario="2">
      <Population pop="1">
        <Label>Population1</Label>
        <PopStateVariables pop="1"></PopStateVariables>
        <DensityDependence pop="1">
          <DDRepro>False</DDRepro>
          <DDP0>50</DDP0>
          <DDPK>25</DDPK>
          <DDAllee>1</DDAllee>
          <DDSlope>2</DDSlope>
        </DensityDependence>
        <ReproductiveRates pop="1">
          <PercentBreed>75</PercentBreed>
          <EVBreed>10</EVBreed>
          <Brood n="0">0</Brood>
          <Brood n="1">100</Brood>
          <BroodMean>2</BroodMean>
          <BroodSD>1</BroodSD>
          <BroodSize size="1">90</BroodSize>
          <BroodSize size="2">10</BroodSize>
        </ReproductiveRates>
        <MortalityRates pop="1">
          <FemaleMort age="0">35</FemaleMort>
          <EVFemaleMort age="0">8</EVFemaleMort>
          <FemaleMort age="1">15</FemaleMort>
          <EVFemaleMort age="1">4</EVFemaleMort>
          <FemaleMort age="2">10</FemaleMort>
          <EVFemaleMort age="2">3</EVFemaleMort>
          <MaleMort age="0">35</MaleMort>
          <EVMaleMort age="0">8</EVMaleMort>
          <MaleMort age="1">15</MaleMort>
          <EVMaleMort age="1">4</EVMaleMort>
          <MaleMort age="2">14</MaleMort>
          <EVMaleMort age="2">3</EVMaleMort>
        </MortalityRates>
        <Catastrophes pop="1">
          <Catastrophe cat="1">
            <Label>Drought</Label>
            <GlobalLocal>Local</GlobalLocal>
            <Frequency>5</Frequency>
            <SeverityRepro>0.5</SeverityRepro>
            <SeverityMort>0.75</SeverityMort>
          </Catastrophe>
        </Catastrophes>
        <Monopolization pop="1">
          <PercentMales>40</PercentMales>
        </Monopolization>
        <InitialPopulationSize pop="1">
          <InitialN>40</InitialN>
        </InitialPopulationSize>
        <CarryingCapacity pop="1">
          <K>80</K>
          <EVK>0</EVK>
          <Ktrend>False</Ktrend>
          <Kyears>5</Kyears>
          <Kchange>-10</Kchange>
          <Kcriteria>False</Kcriteria>
          <Ktest>=N</Ktest>
          <Kpriority>0</Kpriority>
          <AllowK>False</AllowK>
          <KAllow>1</KAllow>
        </CarryingCapacity>
        <Harvest pop="1">
          <Harvest>False</Harvest>
          <StartYear>0</StartYear>
          <EndYear>0</EndYear>
          <Interval>1</Interval>
          <HarvCriteria>1</HarvCriteria>
          <IHarvCriteria>1</IHarvCriteria>
          <FemalesAge age="0">0</FemalesAge>
          <FemalesAge age="1">0</FemalesAge>
          <FemalesAge age="2">0</FemalesAge>
          <MalesAge age="0">0</MalesAge>
          <MalesAge age="1">0</MalesAge>
          <MalesAge age="2">0</MalesAge>
        </Harvest>
        <Supplementation pop="1">
          <Supplement>True</Supplement>
          <StartYear>5</StartYear>
          <EndYear>45</EndYear>
          <Interval>10</Interval>
          <Criteria>1</Criteria>
          <FemalesAge age="0">0</FemalesAge>
          <FemalesAge age="1">0</FemalesAge>
          <FemalesAge age="2">2</FemalesAge>
          <MalesAge age="0">0</MalesAge>
          <MalesAge age="1">0</MalesAge>
          <MalesAge age="2">2</MalesAge>
        </Supplementation>
        <GeneticManagement pop="1">
          <BreedMaintainK>False</BreedMaintainK>
          <AvoidInbr>False</AvoidInbr>
          <AvoidInbrF>1</AvoidInbrF>
          <PairMKdynamic>False</PairMKdynamic>
          <PairMKStatic>False</PairMKStatic>
          <SetKin>0</SetKin>
          <MaxNMates>0</MaxNMates>
          <NumTriesFindMate>10</NumTriesFindMate>
        </GeneticManagement>
      </Population>
    </PopulationRates>
  </Scenario>
  <SensitivityTests STs="0"></SensitivityTests>
</VORTEXInputFile>
